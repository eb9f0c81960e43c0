"""The verdict as the terminal shows it. The page has everything; this has what fits a screen."""

import textwrap
from collections.abc import Iterator

from mkl01.plurals import counted
from mkl01_study.report.advice import Advice, advice_table
from mkl01_study.report.boards import Board
from mkl01_study.report.contrasts import OWN_RULE_COLUMNS, effect_table
from mkl01_study.report.views import Ranked
from mkl01_study.tables.markup import plain_text
from mkl01_study.tables.store import Results

_WIDTH = 100
_MOST_BOARDS = 2
_MOST_EFFECTS = 12
_MOST_DATASETS = 25
_LEFT_TO_THE_PAGE = ("Kernels", "Tune s", "Predict µs", "Against", "Data sets", *OWN_RULE_COLUMNS)
_LEGEND = (
    "Differences are in percentage points, and a table's 95 % intervals hold all at once. Numbers "
    "counts what a model stores, and vectors are the points that it compares a new row with. The "
    "report defines each method."
)


def terminal_text(
    results: Results,
    findings: list[str],
    alerts: list[str],
    boards: list[Board],
    held_out: list[Ranked],
    advice: list[Advice],
    views: list[Ranked],
    kept_columns: list[Ranked],
) -> str:
    """The findings, the alerts, the main tables and the models to take."""
    blocks = [
        *map(_wrapped, findings),
        "\n".join(_wrapped(f"Warning: {alert}") for alert in alerts),
        *_boards(boards),
        _loss_by_bank(results),
        _wrapped(_LEGEND) if boards else "",
        *map(_held_out, held_out[:_MOST_BOARDS]),
        "The report has such a table for more data sets." if held_out[_MOST_BOARDS:] else "",
        *_what_matters([*views, *kept_columns], results),
        *_advice(advice, results),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _boards(boards: list[Board]) -> Iterator[str]:
    shown = boards if len(boards) <= _MOST_BOARDS else boards[:1]
    for board in shown:
        yield f"{board.title}\n{plain_text(board.table.without(_LEFT_TO_THE_PAGE))}"
    if len(shown) < len(boards):
        yield f"The report has such a table for {len(boards) - 1} more kinds and shares of noise."


def _held_out(scores: Ranked) -> str:
    """With as many of the best methods as fit the screen, and at least one."""
    table = scores.table.without(["Majority"])
    title = scores.title
    while len(table.header) > 3 and plain_text(table).index("\n") > _WIDTH:
        table = table.without(table.header[-1:])
        title = f"{scores.title} (the report has all methods)"
    return f"{title}\n{plain_text(table)}"


def _loss_by_bank(results: Results) -> str:
    """The findings have said all that one bank without noise shows."""
    table = effect_table("zero_one_loss", results)
    if sum(map(table.opens_block, range(len(table.rows)))) < 2:
        return ""
    title = "The 0/1 loss against the hinge loss, on the same rows and under one selection rule"
    if len(table.rows) > _MOST_EFFECTS:
        table = table._replace(rows=[row for row in table.rows if {"better", "worse"} & {*row}])
        title += ", where it differs"
    return f"{title}\n{plain_text(table.without(_LEFT_TO_THE_PAGE))}" if table.rows else ""


def _what_matters(rankings: list[Ranked], results: Results) -> Iterator[str]:
    if len(results.datasets) == 1:
        for ranked in rankings:
            if ranked.sentence:
                yield _wrapped(f"{ranked.title}. {ranked.sentence}")


def _advice(advice: list[Advice], results: Results) -> Iterator[str]:
    if not advice:
        return
    shown = advice[:_MOST_DATASETS]
    table = advice_table(shown, results).without_empty_columns()
    is_one_dataset = len(results.datasets) == 1
    if is_one_dataset:
        table = table.without(["Data set"])
    lines = [
        "What to take: the smallest model file that did about as well as the best, or the nearest",
        plain_text(table),
    ]
    if len(advice) > len(shown):
        lines.append(f"The report has {counted(len(advice) - len(shown), 'more data set')}.")
    yield "\n".join(lines)
    notes = {row.dataset: row.note for row in shown if row.note}
    if not is_one_dataset:
        notes = {name: f"{name}: {note}" for name, note in notes.items()}
    yield "\n".join(map(_wrapped, notes.values()))
    commands = next((row.commands for row in shown if row.commands), [])
    if commands:
        yield "\n  ".join(["To use a model, run this in the results folder:", *commands])
