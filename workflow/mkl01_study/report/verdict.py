"""The study's findings in sentences. They say what an interval shows, and no more."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mkl01.plurals import counted
from mkl01_study.tables import wording
from mkl01_study.tables.display import metric_name
from mkl01_study.tables.roles import kernel_pairs, loss_pairs
from mkl01_study.tables.store import Results
from mkl01_study.tables.verdicts import margin_of
from mkl01_study.tables.wording import listed

_MOST_EXAMPLES = 2


def findings(results: Results) -> list[str]:
    """Who beats the reference, what the 0/1 loss changed, and what several kernels changed."""
    effects = results.table("bank_effects")
    paragraphs = [
        _against_the_reference(results),
        _about_the_loss(effects[effects["effect"] == "zero_one_loss"], results),
        _about_several_kernels(effects[effects["effect"] == "several_kernels"], results),
    ]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _against_the_reference(results: Results) -> Iterator[str]:
    """The highest score is not named: it was picked on the test rows, which flatters it."""
    board = results.cleanest(results.table("leaderboard"))
    if not board["ranked"].any():
        yield "No method finished every split of every data set, so none is ranked."
        return
    reference = board[board["method"] == board["baseline"]].iloc[0]
    label = results.label(reference["method"])
    score = f"a test {metric_name(results.metric)} of {wording.percent(reference['score'])} %"
    if not reference["ranked"]:
        score += f" on the {counted(reference['n_datasets'], 'data set')} that it finished"
    elif reference["n_datasets"] > 1:
        score += f" over {reference['n_datasets']} data sets"
    if results.lowest_noise > 0:
        score += f" with {wording.condition_of(reference)}"
    rivals = board[board["ranked"] & (board["method"] != board["baseline"])]
    if rivals.empty:
        yield f"{label}, the only method that is ranked, has {score}."
        return

    margin = margin_of(results.config)
    better = rivals[rivals["conclusion"] == "better"]
    if better.empty:
        slightly = " by an amount that matters" if (rivals["simultaneous_low"] > 0).any() else ""
        yield f"No method is shown to beat {label}{slightly}. {label} has {score}."
    else:
        yield f"{_subject(better, results)} shown to beat {label}, which has {score}."
        leads = [
            f"{wording.interval(row, margin)} points for {results.label(row.method)}"
            for row in better.itertuples()
        ]
        yield f"The lead is {listed(leads)}."
    equal = rivals[rivals["conclusion"] == "equal"]
    if not equal.empty:
        within = counted(100 * margin, "point")
        yield f"{_subject(equal, results)} shown to be within {within} of {label}."
    worse = rivals[rivals["conclusion"] == "worse"]
    if not worse.empty:
        yield f"{_subject(worse, results)} shown to be worse than {label}."
    yield from _unequal_rows(rivals, reference, results)


def _unequal_rows(rivals: pd.DataFrame, reference: Any, results: Results) -> Iterator[str]:
    """A difference between methods that had unequal rows may be the rows' doing."""
    if not reference["ranked"]:  # its mean number of rows is over other data sets
        return
    extra_rows = rivals["n_train"] - reference["n_train"]
    helped = rivals[(rivals["conclusion"] == "better") & (extra_rows > 0)]
    hindered = rivals[(rivals["conclusion"] == "worse") & (extra_rows < 0)]
    for rows, amount in ((helped, "more"), (hindered, "fewer")):
        if not rows.empty:
            names = listed(map(results.label, rows["method"]))
            yield f"{names} trained on {amount} rows than {results.label(reference['method'])}."


def _subject(rows: pd.DataFrame, results: Results) -> str:
    """Such as "SVC is" or "SVC and SimpleMKL are"."""
    verb = "is" if len(rows) == 1 else "are"
    return f"{listed(map(results.label, rows['method']))} {verb}"


def _about_the_loss(rows: pd.DataFrame, results: Results) -> Iterator[str]:
    """The first row, which is fixed in advance, and then every row that shows a change."""
    if rows.empty:
        if loss_pairs(results.methods):
            yield (
                "The effect of the 0/1 loss was not measured, since no 0/1 method and hinge "
                "method finished on the same bank and training rows."
            )
        return
    first = next(rows.itertuples())
    yield (
        f"With {_place(first)}, the 0/1 loss {_change(first, results)} and kept "
        f"{wording.times(first.support_ratio)} the vectors. That sets {_pair(first, results)}, "
        "under one selection rule."
    )
    others = rows.iloc[1:]
    gains = others[others["conclusion"] == "better"].sort_values("difference", ascending=False)
    losses = others[others["conclusion"] == "worse"].sort_values("difference")
    if not gains.empty:
        yield f"The loss is shown to pay {_examples(gains, results)}."
    elif not others.empty and first.conclusion != "better":
        yield f"None of the {len(rows)} comparisons shows a gain from the loss."
        yield from _largest_unshown_gain(others[others["difference"] > first.difference], results)
    if not losses.empty:
        yield f"It is shown to do harm {_examples(losses, results)}."


def _largest_unshown_gain(rows: pd.DataFrame, results: Results) -> Iterator[str]:
    """Where to look next, so that "not shown" is not read as "not there"."""
    margin = margin_of(results.config)
    rows = rows.dropna(subset="simultaneous_low")
    for row in rows[rows["difference"] > margin].nlargest(1, "difference").itertuples():
        yield (
            f"The largest estimate is {wording.points(row.difference)} points, with {_place(row)}, "
            f"but its interval is {wording.interval(row, margin)}."
        )


def _examples(rows: pd.DataFrame, results: Results) -> str:
    margin = margin_of(results.config)
    intervals_by_place: dict[str, list[str]] = {}
    for row in rows.head(_MOST_EXAMPLES).itertuples():
        interval = f"{results.label(row.method)}: {wording.interval(row, margin)} points"
        intervals_by_place.setdefault(_place(row), []).append(interval)
    cases = [f"with {place} ({'; '.join(texts)})" for place, texts in intervals_by_place.items()]
    if len(rows) > _MOST_EXAMPLES:
        cases.append(f"in {counted(len(rows) - _MOST_EXAMPLES, 'other case')}")
    return listed(cases)


def _about_several_kernels(rows: pd.DataFrame, results: Results) -> Iterator[str]:
    for row in results.cleanest(rows).itertuples():
        place = f"bank '{row.bank_entry}'"
        if len(results.datasets) > 1:
            place += f" on {counted(row.n_datasets, 'data set')}"
        yield (
            f"With {place}, combining kernels {_change(row, results)}. That sets "
            f"{_pair(row, results)} on its best single kernel."
        )
    if rows.empty and kernel_pairs(results.methods) and not results.table("views").empty:
        yield (
            "The effect of combining kernels was not measured, since the methods that would "
            "show it did not finish on the same training rows."
        )


def _place(row: Any) -> str:
    return f"bank '{row.bank_entry}' and {wording.condition_of(row)}"


def _pair(row: Any, results: Results) -> str:
    return f"{results.label(row.method)} against {results.label(row.baseline)}"


def _change(row: Any, results: Results) -> str:
    """Such as "raised accuracy (+2.0 points, interval +1.1 to +2.9)"."""
    verbs = {
        "better": "raised",
        "worse": "lowered",
        "equal": "made no practical change in",
        "undecided": "made no detectable change in",
    }
    interval = wording.interval(row, margin_of(results.config))
    evidence = f"{wording.points(row.difference)} points"
    if interval:
        evidence += f", interval {interval}"
    return f"{verbs[row.conclusion]} {metric_name(results.metric)} ({evidence})"
