"""What `mkl01 fit` says about its model: size, weights, score, and the labels that it doubts."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mkl01.arrays import Floats
from mkl01.kernels.banks import weights_by_view
from mkl01.models.columns import listed, match_columns
from mkl01.models.machine import KernelMachine
from mkl01.models.model import Model
from mkl01.plurals import counted
from mkl01.tuning.metrics import margins, metric_named
from mkl01_study.cli.rare_classes import are_rare, describe_recalls
from mkl01_study.data.dataset import Dataset, groups_of_columns
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.report.private import rows_held_sentence
from mkl01_study.tables.csv_files import write_csv

_SHOWN_SUSPECTS = 20
_SHOWN_WEIGHTS = 12


def describe_model(model: Model, dataset: Dataset) -> None:
    """Print the model's size, what it rests on, and its validation score."""
    info = model.info
    print(f"{_choice(model)}, and stores {model.machine.n_numbers:,} numbers.")
    if model.preprocessor is not None and (ranking := model.preprocessor.ranking) is not None:
        print(
            "It replaces each numeric column by its rank, which takes "
            f"{ranking.knots.size + ranking.ranks.size:,} more numbers; --scaling standard avoids "
            "that."
        )
    if n_held := info["n_rows_held"]:
        print(rows_held_sentence(n_held))
    if "factor_rank" in info:
        print(
            f"The kernels were approximated at a rank of up to {info['factor_rank']:,}, with a "
            f"relative trace error of {100 * info['factor_error']:.1f} %. The vectors are the rows "
            "that the approximation is built on."
        )
    if info["method"] == "admm" and info["status"] == "max_iter":
        print(
            "The ADMM did not converge, as is usual, so the model is the mean of its later steps. "
            "That is no local minimum of the 0/1 objective."
        )
    _list_weights(model)
    _list_kept_columns(model)
    if info["importances"]:
        print("The columns that matter most:")
        _list_largest("share", info["importances"])
    majority = np.bincount(dataset.codes).max() / len(dataset.codes)
    print(f"{_score_sentence(model)} The majority class has {100 * majority:.1f} % of the rows.")
    if are_rare(info["class_sizes"]).any():
        print(
            describe_recalls(dataset.classes, info["cv_recalls"], "Balanced accuracy in validation")
        )
    if info["status"] == "constant":
        print(
            "Warning: for some classes no model beat a constant answer. If a class is rare, try "
            "--balanced."
        )


def _choice(model: Model) -> str:
    """The settings that tuning chose, and what the model consists of."""
    info = model.info
    machine = model.machine
    if info["bank"] == NO_BANK["name"]:
        settings = [f"{name} = {value}" for name, value in info["parameters"].items()]
        chosen = f"Chose {' and '.join(settings)}. " if settings else ""
        return f"{chosen}The model has {machine.summary}"
    if isinstance(machine, KernelMachine) and machine.is_linear:
        vectors = counted(machine.n_vectors, "weight vector")
        return f"Chose a linear model with C = {info['C']:g}. It has {vectors}"
    cell = " and ".join(f"{name} = {info[name]:g}" for name in ("C", "rho") if name in info)
    return f"Chose {cell} on the bank {info['bank']}. The model has {machine.summary}"


def _list_weights(model: Model) -> None:
    machine = model.machine
    has_bank = model.info["bank"] != NO_BANK["name"]
    if not (has_bank and isinstance(machine, KernelMachine)) or machine.kernels is None:
        return
    names = machine.kernels.names
    weights = machine.weights.mean(axis=0)
    _list_largest("weight", dict(zip(names, weights, strict=True)))
    groups = model.info["column_groups"]
    by_view = weights_by_view(names, weights)
    if len(groups) <= _SHOWN_WEIGHTS:  # there is room to show the unused ones too
        by_view = dict.fromkeys(groups, 0.0) | by_view
    if groups:
        print("By view:")
        _list_largest("weight", {view or "all columns": w for view, w in by_view.items()})


def _list_kept_columns(model: Model) -> None:
    shares = model.info.get("kept_shares")
    if shares is None:
        return
    views = groups_of_columns(model.info["column_groups"])
    columns = counted(len(shares), "column")
    print(f"It reads {columns}. Each was also kept in this share of the folds:")
    for name in sorted(shares, key=lambda name: -shares[name]):
        in_views = f" (in {listed(views[name], 3)})" if name in views else ""
        print(f"  {100 * shares[name]:3.0f} %: {name}{in_views}")


def _list_largest(word: str, values: Mapping[str, float]) -> None:
    for name in sorted(values, key=lambda name: -values[name])[:_SHOWN_WEIGHTS]:
        print(f"  {word} {values[name]:.3f}: {name}")


def _score_sentence(model: Model) -> str:
    info = model.info
    metric = metric_named(info["metric"]).label
    if info["tuning"] == "folds":
        sentence = f"Cross-validated {metric}: {100 * info['cv_score']:.1f} %"
    else:
        sentence = f"Validation {metric}: {100 * info['cv_score']:.1f} % on one split"
    if info.get("order_by") is not None:
        sentence += f", on later rows than it was fitted on ({counted(info['n_folds'], 'period')})"
    # A method that tunes itself within each fit never sees the rows that score it.
    if info["n_cells"] > 1:
        sentence += " (a little optimistic, as it guided the choice)"
    return f"{sentence}."


def find_suspects(model: Model, dataset: Dataset) -> pd.DataFrame:
    """The training rows that the model puts in another class, surest first."""
    scores, predicted, probabilities = model.answer(_training_input(model, dataset))
    rows = np.flatnonzero(predicted != dataset.codes)
    labels = np.array(model.written_classes)
    suspects = pd.DataFrame(
        {
            "line": dataset.lines[rows],
            "label": labels[dataset.codes[rows]],
            "prediction": labels[predicted[rows]],
            "margin": margins(scores, dataset.codes)[rows],
        }
    )
    if probabilities is None:
        return suspects.sort_values("margin", kind="stable")
    suspects["probability"] = probabilities[rows, dataset.codes[rows]]
    return suspects.sort_values("probability", kind="stable")


def _training_input(model: Model, dataset: Dataset) -> Floats:
    """The training rows as the model takes them."""
    if not dataset.precomputed:
        names = [column.name for column in dataset.columns]
        return dataset.values[:, match_columns([column.name for column in model.columns], names)]
    # The model takes Gram values against every row and kernel of the file, used or not.
    n_rows = len(dataset.codes)
    grams = np.zeros((n_rows, *model.info["gram_shape"]))
    used = np.ix_(np.arange(n_rows), dataset.lines - 1, dataset.origin["gram_kernels"])
    grams[used] = dataset.values
    return grams


def list_suspects(model: Model, dataset: Dataset, file: Path | None) -> None:
    """Print the surest suspects, and write all of them to `file` if there is one."""
    suspects = find_suspects(model, dataset)
    doubtful = _without_what_rarity_explains(suspects, model)
    ending = "." if doubtful.empty else ", surest first:"
    rows = "row" if len(doubtful) == len(suspects) else "other row"
    print(f"The model contradicts the label of {counted(len(doubtful), rows)}{ending}")
    for row in doubtful.head(_SHOWN_SUSPECTS).itertuples():
        if "probability" in suspects:
            doubt = f"the label's probability is {row.probability:.3f}"
        else:
            doubt = f"margin {row.margin:.2f}"
        print(f"  line {row.line}: labelled {row.label}, looks like {row.prediction} ({doubt})")
    if file:
        write_csv(suspects, file)
        print(f"Wrote {counted(len(suspects), 'contradicted row')} to {file}.")
    elif len(doubtful) > _SHOWN_SUSPECTS:
        print(f"  and {len(doubtful) - _SHOWN_SUSPECTS:,} more; --suspects FILE.csv lists all.")


def _without_what_rarity_explains(suspects: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Leave out the errors that a model makes because a class is rare, and say so."""
    is_rare = are_rare(model.info["class_sizes"])
    if not is_rare.any():
        return suspects
    rare = np.array(model.written_classes)[is_rare]
    names = listed(list(map(str, rare)))
    subject = f"The class {names} is" if rare.size == 1 else f"The classes {names} are"
    if model.info["class_weight"]:
        is_explained = suspects["prediction"].isin(rare)
        print(
            f"Note: {subject} rare, so --balanced accepts some false alarms in order to find "
            f"more of those rows. It raises {is_explained.sum():,} here, which are not listed."
        )
    else:
        is_explained = suspects["label"].isin(rare)
        print(
            f"Note: {subject} rare, so the model leans to the commoner labels. It misses "
            f"{counted(is_explained.sum(), 'rare row')}, not listed here. --balanced makes every "
            "class count alike."
        )
    return suspects[~is_explained]
