"""How the compact model's full-batch training compares its candidates."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from mkl01 import CompactClassifier, gaussian_bank
from mkl01.compact.full_batch import hyperparameters, screening
from mkl01.compact.full_batch.hyperparameters import Search, width_choices
from mkl01.compact.logistic import fit_binary, with_intercept
from mkl01.compact.loss import even_floors
from mkl01.compact.options import Options
from mkl01.compact.sample import make_sample


def sample_of(X, y):
    return make_sample(X, y.astype(int), gaussian_bank([1], relative=True), np.ones(2))


def search_on(sample, **options):
    return Search(sample, Options(**options), np.random.default_rng(0), lambda: None)


@pytest.mark.parametrize("first_intercept", [0, -60, -700, 90])
def test_newton_s_method_finds_sklearn_s_fit_from_a_start_that_is_sure_and_wrong(first_intercept):
    y = np.arange(300) < 3
    X = np.random.default_rng(0).normal(size=(300, 2)) + 2 * y[:, None]
    start = np.array([0.0, 0.0, first_intercept])
    fit = fit_binary(with_intercept(X.T), y.astype(float), np.ones(300), 1.0, start, 1e-9)
    oracle = LogisticRegression(C=1.0, tol=1e-10).fit(X, y)
    assert fit.beta == pytest.approx(np.append(oracle.coef_, oracle.intercept_), abs=1e-4)


def test_newton_s_method_uses_a_good_start():
    y = np.arange(300) < 100
    X = np.random.default_rng(0).normal(size=(300, 2)) + 2 * y[:, None]
    oracle = LogisticRegression(C=1.0, tol=1e-10).fit(X, y)
    best = np.append(oracle.coef_, oracle.intercept_)
    # With no bound on the tolerance it takes one step, which from zero would end far away.
    fit = fit_binary(with_intercept(X.T), y.astype(float), np.ones(300), 1.0, best, np.inf)
    assert fit.beta == pytest.approx(best, abs=1e-4)


def test_the_search_for_c_passes_an_early_rise_and_stops_at_a_later_one(monkeypatch):
    costs = iter([10, 12, 5, 5.5, 9, 0])

    def scripted_fit(features, *_):
        return SimpleNamespace(beta=0, negative_log_evidence=lambda C: next(costs))

    monkeypatch.setattr(hyperparameters, "fit_binary", scripted_fit)
    X = np.random.default_rng(0).normal(size=(40, 2))
    assert 4 < search_on(sample_of(X, X[:, 0] > 0)).best_of([np.array([0])]).cost <= 5
    assert list(costs) == [0]


@pytest.mark.parametrize(
    ("options", "learns"), [({}, True), ({"C": 10.0}, False), ({"flip_rate": 0.0}, False)]
)
def test_flips_are_learned_only_if_the_user_left_them_open(options, learns):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 2))
    sample = sample_of(X, (X[:, 0] > 0) & (rng.random(500) > 0.3))
    search = search_on(sample, **options)
    floors = search.refine(search.best_of(width_choices(sample))).floors
    assert (floors > even_floors(Options(**options).flip_rate, 2)).any() == learns


@pytest.fixture(scope="module")
def rare_rows():
    y = np.arange(4500) < 40
    X = np.random.default_rng(0).normal(size=(4500, 3))
    X[y, 0] += 2
    return X, y


def test_a_subsample_gives_a_rare_class_the_evidence_of_all_rows(rare_rows, monkeypatch):
    on_some, _ = search_on(sample_of(*rare_rows)).try_linear_model()
    monkeypatch.setattr(hyperparameters, "_MOST_ROWS", 4500)
    on_all, _ = search_on(sample_of(*rare_rows)).try_linear_model()
    assert on_some == pytest.approx(on_all, rel=0.15)


def test_the_linear_model_s_cost_does_not_depend_on_the_origin(rare_rows):
    X, y = rare_rows
    near = search_on(sample_of(X, y)).try_linear_model()
    far = search_on(sample_of(X + 1e8, y)).try_linear_model()
    assert far == pytest.approx(near, rel=1e-3)


def test_among_a_hundred_views_the_fit_tunes_those_that_align_with_the_labels():
    y = np.arange(400) % 3
    X = np.random.default_rng(0).normal(size=(400, 300))
    X[:, 150:153] += 2 * (y == 0)[:, None]
    X[:, 297:] += 2 * (y == 1)[:, None]
    views = {f"v{k}": [3 * k, 3 * k + 1, 3 * k + 2] for k in range(100)}
    bank = gaussian_bank([0.05, 1], relative=True, features=views)
    model = CompactClassifier(bank).fit(X[:100], y[:100])
    assert np.count_nonzero(model.kernel_weights_) == 20
    assert model.view_weights_["v50"] + model.view_weights_["v99"] > 0.8
    assert model.score(X[100:], y[100:]) > 0.85


def test_rows_of_next_to_no_weight_do_not_change_an_alignment():
    X = np.random.default_rng(0).normal(size=(60, 3))
    sample = sample_of(X, X[:, 0] > 0.5)
    light = replace(sample, weights=np.where(np.arange(60) < 40, 1, 1e-12))
    gram = sample.X @ sample.X.T
    expected = screening._alignment(gram[:40, :40], sample.take(np.arange(40)))
    assert screening._alignment(gram, light) == pytest.approx(expected)
