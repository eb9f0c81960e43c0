"""The compact model under outliers and flipped labels, and under awkward callers."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_info, threadpool_limits

from mkl01 import CompactClassifier, gaussian_bank, linear_bank, polynomial_bank
from mkl01.compact import runner
from mkl01.compact.full_batch.outliers import without_outliers
from mkl01.compact.runner import Runner
from mkl01.compact.sample import make_sample
from mkl01.host import blas, progress
from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Problem


def shifted_classes(n_rows, n_classes=2, n_features=6, seed=0):
    """Normal clouds whose means lie at the first unit vectors, times 2.5."""
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=n_rows)
    return rng.normal(size=(n_rows, n_features)) + 2.5 * np.eye(n_features)[y], y


@pytest.mark.parametrize("kind", ["two classes", "three classes", "precomputed"])
def test_a_far_mislabelled_cluster_is_given_up_under_a_linear_kernel(kind):
    X, y = shifted_classes(1300, 3 if kind == "three classes" else 2)
    X[:30] = [9, -6, 0, 0, 0, 0] + 0.1 * X[:30]  # far beyond class 0
    y[:30] = 1
    if kind == "precomputed":
        X = X @ X[:300].T
    model = CompactClassifier("precomputed" if kind == "precomputed" else linear_bank())
    model.fit(X[:300], y[:300])
    assert model.score(X[300:], y[300:]) > 0.9
    assert set(range(30)) <= set(model.suspects_)


def test_a_few_gross_errors_do_not_hide_a_cluster():
    X, y = shifted_classes(1300, n_classes=3)
    X[:30] = [9, -6, 0, 0, 0, 0] + 0.1 * X[:30]
    y[:30] = 1
    X[30:33] += 1e4 * np.array([9, -6, 0, 0, 0, 0])  # from their mean, the cluster looks central
    model = CompactClassifier(linear_bank()).fit(X[:300], y[:300])
    assert model.score(X[300:], y[300:]) > 0.9


def test_central_rows_are_never_set_aside_however_wrong_their_labels():
    X, y = shifted_classes(400, n_features=2)
    X[:30] = [19, -16] + 0.1 * X[:30]
    y[:30] = 1
    X[30:34] = [2.4, 0.1] + 0.01 * X[30:34]  # in the midst of class 0
    y[30:34] = 1
    sample = make_sample(X, y, linear_bank(), np.ones(2))
    kept = without_outliers(sample, np.random.default_rng(0)).X
    is_kept = np.isin(X[:, 0], kept[:, 0])
    assert not is_kept[:30].any()
    assert is_kept[30:34].all()


def test_a_small_class_that_lies_far_out_as_a_whole_is_kept():
    X, y = shifted_classes(1300)
    X[::10] += [9, -6, 0, 0, 0, 0]
    y[::10] = 2
    model = CompactClassifier(polynomial_bank([2])).fit(X[:300], y[:300])
    assert model.score(X[300::10], y[300::10]) > 0.9


def test_widely_scattered_rows_do_not_decide_C_under_a_polynomial_kernel():
    X, y = shifted_classes(1200, n_features=40)
    X[:20] = np.random.default_rng(1).normal(0, 10, size=(20, 40))
    X = StandardScaler().fit(X[:200]).transform(X)
    model = CompactClassifier(polynomial_bank([2])).fit(X[:200], y[:200])
    assert model.score(X[200:], y[200:]) > 0.85


def test_flips_from_one_class_do_not_move_the_boundary():
    accuracies = []
    for seed in range(3):
        X, y = shifted_classes(2300, seed=seed)
        noisy = y[:300].copy()
        noisy[np.flatnonzero(noisy)[:50]] = 0
        accuracies.append(CompactClassifier().fit(X[:300], noisy).score(X[300:], y[300:]))
    assert np.mean(accuracies) > 0.94  # the best possible is 0.96


def test_a_fit_that_is_no_better_than_a_constant_warns():
    X = np.tile([[0.0], [1.0]], (20, 1))
    y = np.repeat([0, 0, 0, 1], 10)
    with pytest.warns(ConvergenceWarning, match="no better .* class_weight='balanced'"):
        CompactClassifier().fit(X, y)


def test_numpy_integers_and_a_random_state_are_taken():
    X, y = shifted_classes(60)
    model = CompactClassifier(random_state=np.random.RandomState(0))
    search = GridSearchCV(model, {"n_vectors": np.arange(3, 5)}, cv=2, error_score="raise")
    assert search.fit(X, y).best_estimator_.n_vectors_ == search.best_params_["n_vectors"]


def test_without_a_random_state_numpy_s_global_seed_decides():
    X, y = shifted_classes(300)

    def scores_after_seeding(seed):
        np.random.seed(seed)
        return CompactClassifier(random_state=None).fit(X, y).decision_function(X).tolist()

    assert scores_after_seeding(1) == scores_after_seeding(1) != scores_after_seeding(2)


@pytest.mark.parametrize(("n_jobs", "n_threads"), [(3, [3]), (-1, [8]), (-2, [7]), (-20, [])])
def test_n_jobs_counts_as_in_scikit_learn(n_jobs, n_threads, monkeypatch):
    pools = []

    def noted_pool(size):
        pools.append(size)
        return ThreadPoolExecutor(size)

    monkeypatch.setattr(runner, "available_cores", lambda: 8)
    monkeypatch.setattr(runner, "ThreadPoolExecutor", noted_pool)
    CompactClassifier(n_vectors=2, n_jobs=n_jobs).fit(*shifted_classes(40))
    assert sorted(set(pools)) == n_threads


@pytest.mark.parametrize("n_jobs", [0, 1.5])
def test_a_meaningless_n_jobs_is_refused(n_jobs):
    with pytest.raises(ValueError, match="n_jobs must be"):
        CompactClassifier(n_jobs=n_jobs).fit(*shifted_classes(40))


def blas_threads():
    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return {library["num_threads"] for library in libraries}


def test_fits_that_overlap_give_blas_its_threads_back():
    blas._blas.cache_clear()  # other tests may have loaded further libraries
    second_has_started = threading.Event()
    first_has_ended = threading.Event()
    seen_by_second = []

    def second_fit():
        with Runner().running():
            second_has_started.set()
            first_has_ended.wait()
            seen_by_second.append(blas_threads())

    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        thread = threading.Thread(target=second_fit)
        with Runner().running():
            thread.start()
            second_has_started.wait()
        first_has_ended.set()
        thread.join()
        assert seen_by_second == [{1}]
        assert blas_threads() == before


def test_progress_is_not_written_to_a_log(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    CompactClassifier(verbose=True).fit(*shifted_classes(60))
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("n_rows", [80, 1100])
def test_the_study_s_method_gives_the_estimator_s_model(n_rows):
    X, y = shifted_classes(n_rows, n_classes=3, n_features=3)
    bank = gaussian_bank([0.5, 1, 2], relative=True)
    counts = 1.0 + np.arange(n_rows) % 3
    method = METHODS["compact"]
    settings = method.settings
    problem = Problem(X, y, np.array([1.0, 2, 3]), bank, settings, seed=7, sample_weight=counts)
    fit_cell = method.start(problem)
    fit_cell(np.arange(3), {"n_vectors": 8})  # an earlier cell must leave no trace
    fit = fit_cell(np.arange(3), {"n_vectors": 5})
    estimator = CompactClassifier(bank, 5, class_weight={0: 1, 1: 2, 2: 3}, random_state=7)
    estimator.fit(X, y, counts)
    np.testing.assert_array_equal(fit.predict(X).probabilities, estimator.predict_proba(X))
    assert fit.measures["n_numbers"] == estimator.n_numbers_
