"""After `max_columns`, a model is about as sure as it is right on new rows."""

import numpy as np
import pandas as pd
import pytest

import mkl01
from mkl01.compact.machine import with_probabilities
from mkl01.models.conversion import as_model
from mkl01.models.machine import linear_machine
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.calibration import HeldOut, calibrated, n_folds_fitted
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.methods.contract import Fit
from mkl01_study.planning import sizing
from mkl01_study.planning.config import resolve_config
from tests.outside_models import fitted, table
from tests.study.commands import load, say


def wide(n_rows, seed, shift):
    """Of 600 columns, the first three differ by class, by this much."""
    rng = np.random.default_rng(seed)
    y = np.arange(n_rows) % 2
    X = rng.normal(size=(n_rows, 600))
    X[:, :3] += shift * y[:, None]
    return pd.DataFrame(X).add_prefix("g").assign(y=y)


@pytest.mark.parametrize("shift", [0, 1.2, 5])
@pytest.mark.parametrize("method", ["compact --vectors 4", "logistic"])
def test_the_mean_confidence_is_near_the_accuracy(tmp_path, monkeypatch, method, shift):
    monkeypatch.chdir(tmp_path)
    wide(100, 0, shift).to_csv("wide.csv", index=False)
    say(f"fit wide.csv --target y --max-columns 20 --method {method}")
    model, new = mkl01.load("model.npz"), wide(2000, 1, shift)
    confidence = model.predict_proba(new).max(axis=1).mean()
    assert confidence == pytest.approx((model.predict(new) == new["y"]).mean(), abs=0.08)
    assert confidence < 0.999


@pytest.mark.parametrize("name", ["logistic", "mlp", "boosting"])
def test_more_confidence_multiplies_the_log_odds(name):
    machine, X = as_model(fitted(name, 3)).machine, table(seed=1)[0]
    before = machine.predict(X).probabilities
    expected = before**0.3 / (before**0.3).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(machine.with_confidence(0.3).predict(X).probabilities, expected)
    np.testing.assert_array_equal(machine.predict(X).probabilities, before)


def test_a_forest_s_shares_move_only_towards_equal_ones():
    machine, X = as_model(fitted("forest", 3)).machine, table(seed=1)[0]
    before = machine.predict(X).probabilities
    for factor, expected in ((0.5, (before + 1 / 3) / 2), (4, before)):
        found = machine.with_confidence(factor).predict(X).probabilities
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(("n_right", "expected"), [(40, 0.5), (56, 0.5), (70, 0.675), (100, 0.99)])
def test_a_gain_over_the_majority_that_may_be_luck_is_not_counted(n_right, expected):
    predicted = np.arange(100) % 2
    codes = np.where(np.arange(100) < n_right, predicted, 1 - predicted)
    machine = with_probabilities(linear_machine(np.ones((1, 1)), np.zeros(1)), flip_rate=0.0)
    X = 2.0 * predicted[:, None] - 1
    fit = Fit(machine.predict, {}, machine)
    found = calibrated(fit, machine, [HeldOut(machine, X, codes, np.ones(100))]).predict(X)
    assert found.probabilities.max(axis=1) == pytest.approx(expected, abs=0.002)


def test_a_long_table_needs_fewer_folds():
    assert [n_folds_fitted(n_rows) for n_rows in (50, 1000, 4000, 10**6)] == [10, 10, 3, 1]


def test_the_plan_counts_the_folds_of_the_calibration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wide(100, 0, 1).to_csv("wide.csv", index=False)
    description = load("wide.csv").describe()
    config = resolve_config({"max_columns": 20})
    (task,) = make_tasks(config, {}, description, "logistic", [NO_BANK])
    seconds = []
    for n_folds in (0, 5, 10):
        monkeypatch.setattr(sizing, "n_folds_fitted", lambda _, n_folds=n_folds: n_folds)
        seconds.append(sizing.task_cost(task, description).testing.seconds)
    assert seconds[2] - seconds[1] == pytest.approx(seconds[1] - seconds[0])
    assert seconds[0] < seconds[2] < 20 * seconds[0]
