"""One repeat of a task: tune on the training rows, refit, and score on the test rows."""

from collections.abc import Iterable, Sequence

import numpy as np

from mkl01.tuning.metrics import Record
from mkl01.tuning.search import winner
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.grid import Cell, Grid, scores_views_alone
from mkl01_study.fitting.noise import Condition, spoil
from mkl01_study.fitting.refits import Refits, Rows
from mkl01_study.fitting.results import condition_fields, records_under, storable
from mkl01_study.fitting.splits import outer_split, training_sample
from mkl01_study.fitting.task import Task
from mkl01_study.fitting.validation import Chooser, validate
from mkl01_study.methods.contract import BUDGET, SHARED_RULE

# Only the selected run keeps these.
_BULKY = (
    *("predictions", "weights", "view_weights", "class_view_weights", "kept_columns"),
    *("boundary", "trace"),
)


class Repeat:
    """A task on one train/test split.

    Attributes
    ----------
    train_rows, test_rows : positions in the data set. They are the same for every method; a method
        with `max_rows` trains on a sample of `train_rows`.
    """

    def __init__(self, dataset: Dataset, task: Task, repeat: int) -> None:
        self.dataset = dataset
        self.task = task
        self.repeat = repeat
        self.grid = Grid(task, dataset.describe())
        turn = task.turns[repeat] if task.turns else repeat
        self.train_rows, self.test_rows = outer_split(
            dataset, task.test_fraction, task.seed, turn, task.each_group
        )

    def rows(self, condition: Condition) -> Rows:
        """The rows that the method is given under a condition.

        All training rows are spoiled before any are sampled, so that a row is spoiled in the same
        way for every method, whatever its `max_rows`.
        """
        task = self.task
        unspoiled = self.dataset.take(self.train_rows)
        train, spoiled_rows = spoil(unspoiled, condition, task.seed, self.repeat)
        sample = training_sample(unspoiled, task.max_rows, task.folds, task.seed, self.repeat)
        if sample.size < self.train_rows.size:
            train = train.take(sample)
        return Rows(
            dataset=self.dataset,
            available_rows=self.train_rows,
            train_rows=self.train_rows[sample],
            test_rows=self.test_rows,
            train=train,
            is_spoiled=np.isin(sample, spoiled_rows),
        )

    def cross_validate(self, folds: Iterable[int], cells: Sequence[int]) -> list[Record]:
        """Validation records for these folds and cells, under every condition."""
        folds = list(folds)
        if not folds:
            return []
        records = []
        for condition in self.task.conditions:
            train = self.rows(condition).train
            for record in validate(train, self.task, self.grid, self.repeat, folds, cells):
                records.append(condition_fields(condition) | record)
        return records

    def evaluate(self, records: list[Record] | None = None) -> Record:
        """The repeat's result, from all of its validation `records`. Without them, it validates.

        "cv" holds those records, and "runs" has a record for each condition and nested bank.
        """
        if records is None:
            records = self.cross_validate(range(self.task.n_splits), range(len(self.grid)))
        records = sorted(records, key=lambda record: (record["fold"], record["cell"]))
        cv = []
        runs = []
        for condition in self.task.conditions:
            validated = records_under(condition, records)
            cv += validated
            runs += self._runs(condition, validated)
        return {
            "repeat": self.repeat,
            "conditions": self.task.conditions,
            "tuning": self.task.tuning,
            "cells": self._described_cells(),
            "banks": self.grid.banks,
            "cv": cv,
            "runs": runs,
            "test": self._described_test_rows(),
        }

    def _described_cells(self) -> list[Record]:
        picks = self.task.definition.bank_use == "picks"
        return [
            {
                "kernel": self.grid.kernel_names[cell.kernels[0]] if picks else None,
                "parameters": cell.parameters,
            }
            for cell in self.grid.cells
        ]

    def _described_test_rows(self) -> Record:
        # A fixed test set comes from a file of its own, whose rows count from 0.
        first_row = self.train_rows.size if self.dataset.n_test else 0
        described = {
            "row": storable(self.test_rows - first_row),
            "line": storable(self.dataset.lines[self.test_rows]),
            "codes": storable(self.dataset.codes[self.test_rows]),
        }
        subjects = self.dataset.subjects
        # A fixed test set's rows have the subject −1 if it does not name them.
        if subjects is not None and subjects[self.test_rows].min() >= 0:
            described["group"] = storable(subjects[self.test_rows])
        return described

    def _runs(self, condition: Condition, records: list[Record]) -> list[Record]:
        """The test of each nested bank's best cell. The best of those is the selected run."""
        task = self.task
        chooser = Chooser(task, self.grid, records, task.rule)
        choices = {bank: chooser.best(cells) for bank, cells in self.grid.banks.items()}
        selected_bank = list(choices)[winner([choice.summary for choice in choices.values()])]
        selected = choices[selected_bank].cell

        # Figures show the first repeat alone.
        refits = Refits(self.rows(condition), task, self.grid, detailed=self.repeat == 0)
        drawn = self.repeat == 0 and condition == task.conditions[0] and self.dataset.is_planar
        tested = {
            cell: refits.run(self.grid.cells[cell])
            for cell in sorted({choice.cell for choice in choices.values()} - {selected})
        }
        # The selected cell comes last, so that the further fits below can use its kernels.
        tested[selected] = refits.run(self.grid.cells[selected], with_boundary=drawn)
        further = {
            "cv_seconds": sum(record["seconds"] for record in records),
            "budgets": self._along_budgets(chooser, self.grid.cells[selected], refits),
            "shared_rule": self._under_shared_rule(records, selected, tested, refits),
            "alone": self._each_view_alone(chooser, refits),
        }

        runs = []
        for bank, (cell, summary) in choices.items():
            run = {"bank": bank, "cell": cell, "n_cells": len(self.grid.banks[bank])}
            run["n_folds"] = len({record["fold"] for record in records})
            run |= condition_fields(condition) | summary | tested[cell]
            if bank == selected_bank:
                runs.append(run | further)
            else:
                runs.append({key: value for key, value in run.items() if key not in _BULKY})
        return runs

    def _under_shared_rule(
        self, records: list[Record], selected: int, tested: dict[int, Record], refits: Refits
    ) -> Record:
        """The result had the baselines' rule chosen, which shows what a method's rule buys.

        It has predictions only if they differ from those of the `selected` cell.
        """
        cell, summary = Chooser(self.task, self.grid, records, SHARED_RULE).best()
        run = tested.get(cell) or refits.scores_and_predictions(self.grid.cells[cell])
        result = summary | {
            "score": run[self.task.metric],
            "n_support": run["n_support"],
            "n_numbers": run["n_numbers"],
        }
        if cell != selected:
            result["predictions"] = run["predictions"]
        return result

    def _along_budgets(self, chooser: Chooser, selected: Cell, refits: Refits) -> list[Record]:
        """At each budget of vectors, the best cell that has it, or the selected one held to it."""
        cells = self.grid.cells
        points = []
        for budget in self.task.budgets:
            with_budget = [k for k, cell in enumerate(cells) if cell.parameters[BUDGET] == budget]
            if with_budget:
                cell = cells[chooser.best(with_budget).cell]
            else:
                cell = Cell(selected.kernels, selected.parameters | {BUDGET: budget})
            points.append({"budget": budget} | refits.scores(cell))
        return points

    def _each_view_alone(self, chooser: Chooser, refits: Refits) -> dict[str, float]:
        """The test score of each view's best cell."""
        if not scores_views_alone(self.task):
            return {}
        best = {
            view: self.grid.cells[chooser.best(cells).cell]
            for view, cells in self.grid.cells_by_view().items()
        }
        refits.share_work_among(best.values())
        return {view: refits.scores(cell)[self.task.metric] for view, cell in best.items()}
