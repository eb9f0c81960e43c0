"""`leaderboard.csv` and `effects.csv`: the selected models against the reference and the best."""

from collections.abc import Mapping

import pandas as pd

from mkl01.tuning.metrics import Record
from mkl01_study.fitting.noise import Condition
from mkl01_study.tables.columns import CONDITION
from mkl01_study.tables.differences import PairTests
from mkl01_study.tables.roles import Methods, Pair, kernel_pairs, loss_pairs, reference_of
from mkl01_study.tables.runs import condition_columns, means_over_datasets, with_fair_sizes
from mkl01_study.tables.verdicts import JUDGED_COLUMNS, judge

_PAIR = [*CONDITION, "method", "baseline", "metric"]
_RATIOS = ["support_ratio", "numbers_ratio", "smoothed_difference", "smoothed_support_ratio"]
_GEOMETRIC = [
    "n_support",
    "n_numbers",
    "n_train",
    "n_available",
    "tune_seconds",
    "predict_seconds_per_row",
]
_RANKING = ["rule", "n_datasets", "ranked", "score", "n_kernels", *_GEOMETRIC]


def leaderboard_and_effects(
    tests_by_condition: Mapping[Condition, PairTests],
    methods: Methods,
    wanted_reference: str | None,
    margin: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The leaderboard, best first within each condition, and the table of effects."""
    board_rows = []
    effect_rows = []
    for condition, tests in tests_by_condition.items():
        ranking = _ranking(tests.runs, tests.metric)
        present = {name: method for name, method in methods.items() if name in ranking.index}
        reference = reference_of(present, wanted_reference)
        pairs = [(name, reference) for name in present if name != reference]
        contrasts = _contrasts(tests, pairs, margin)

        shared = condition_columns(condition) | {"metric": tests.metric}
        for name, measures in ranking.to_dict("index").items():
            names = {"method": name, "baseline": reference}
            board_rows.append(contrasts.get((name, reference), {}) | shared | names | measures)
        for row in _effects(tests, list(ranking.index), present, pairs, margin):
            effect_rows.append(row | shared)
    return (
        pd.DataFrame(board_rows, columns=[*_PAIR, *_RANKING, *JUDGED_COLUMNS, *_RATIOS]),
        pd.DataFrame(effect_rows, columns=["effect", *_PAIR, *JUDGED_COLUMNS, *_RATIOS]),
    )


def _ranking(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Each method's means over data sets, best first. Those that lack a data set come last."""
    runs = with_fair_sizes(runs).assign(seconds_per_row=runs["predict_seconds"] / runs["n_test"])
    by_dataset = runs.groupby(["method", "dataset"], sort=False, as_index=False).agg(
        score=(metric, "mean"),
        n_support=("n_support", "mean"),
        n_numbers=("n_numbers", "mean"),
        n_kernels=("n_kernels", "mean"),
        n_train=("n_train", "mean"),
        n_available=("n_available", "mean"),
        tune_seconds=("tune_seconds", "median"),
        predict_seconds_per_row=("seconds_per_row", "median"),
    )
    ranking = means_over_datasets(by_dataset, ["method"], _GEOMETRIC)
    ranking["score"] = ranking["score"].round(12)  # so that rounding breaks no tie
    ranking["n_datasets"] = by_dataset.groupby("method").size()
    ranking["ranked"] = ranking["n_datasets"] == runs["dataset"].nunique()
    ranking["rule"] = runs.groupby("method")["rule"].first()
    order = ["n_datasets", "score", "n_support"]
    return ranking.sort_values(order, ascending=[False, False, True], kind="stable")


def _contrasts(tests: PairTests, pairs: list[Pair], margin: float) -> dict[Pair, Record]:
    """The columns of those pairs that share a data set, judged as one family."""
    datasets = {pair: tests.shared_datasets(*pair) for pair in pairs}
    family = [pair for pair in datasets if datasets[pair]]
    verdicts = judge([tests.over(*pair, datasets[pair]) for pair in family], margin)
    return {
        pair: tests.sizes(*pair, datasets[pair]) | verdict
        for pair, verdict in zip(family, verdicts, strict=True)
    }


def _effects(
    tests: PairTests, best_first: list[str], methods: Methods, board: list[Pair], margin: float
) -> list[Record]:
    """Each method against the best, and the two pairs that differ most nearly in one thing."""
    wanted = [("from_best", (name, best_first[0])) for name in best_first[1:]]
    ideas = {"zero_one_loss": loss_pairs(methods)[:1], "several_kernels": kernel_pairs(methods)}
    for effect, pairs in ideas.items():
        for pair in pairs:
            if tests.datasets_with_equal_rows(*pair) == tests.shared_datasets(*pair):
                wanted.append((effect, pair))

    contrasts = _contrasts(tests, [*board, *(pair for _, pair in wanted)], margin)
    # A pair of the leaderboard keeps its verdict from there, whichever way round it is shown.
    contrasts |= _contrasts(tests, board, margin)
    contrasts |= _contrasts(tests, [(baseline, method) for method, baseline in board], margin)
    return [
        contrasts[pair] | {"effect": effect, "method": pair[0], "baseline": pair[1]}
        for effect, pair in wanted
        if pair in contrasts
    ]
