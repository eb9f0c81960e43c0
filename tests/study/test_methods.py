"""The study's methods against the public estimators, and what they declare."""

import tracemalloc

import numpy as np
import pytest
from sklearn.svm import SVC

import mkl01
from mkl01_study.fitting.fitter import _constant_fit
from mkl01_study.methods import METHODS, methods_of
from mkl01_study.methods.contract import Problem
from mkl01_study.methods.cost import Shape
from tests.oracles import gaussian_grams, noisy_problem

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

WIDTHS = [0.5, 1, 3]
BANK = mkl01.gaussian_bank(WIDTHS)
X, SIGNS = noisy_problem(0, m=70, n_features=3)
X_NEW, _ = noisy_problem(1, m=20, n_features=3)
TWO_CLASSES = (SIGNS > 0).astype(int)
THREE_CLASSES = np.where(X[:, 2] > 0.6, 2, TWO_CLASSES)
SAMPLE_WEIGHT = 1.0 + np.arange(70) % 3

# Each method, its estimator, and a cell. All other settings are left at each side's default.
TWINS = {
    "continuation": (mkl01.MKL01Classifier(), {"C": 8}),
    "admm": (mkl01.MKL01Classifier(solver="admm"), {"C": 8, "rho": 0.5}),
    "simplemkl": (mkl01.SimpleMKLClassifier(), {"C": 8}),
    "lpmkl": (mkl01.LpMKLClassifier(), {"C": 8, "p": 1.5}),
    "easymkl": (mkl01.EasyMKLClassifier(), {"C": 8, "lam": 0.5}),
    "alignment": (mkl01.AlignedMKLClassifier(), {"C": 8}),
}


def start(name, codes, rows=X, validating=False):
    """The method with its default settings. Class k has the weight k + 1."""
    method = METHODS[name]
    problem = Problem(
        rows,
        codes,
        class_weight=1.0 + np.arange(codes.max() + 1),
        bank=BANK,
        settings=method.settings,
        seed=0,
        sample_weight=np.resize(SAMPLE_WEIGHT, len(rows)),
        validating=validating,
    )
    return method.start(problem)


@pytest.mark.parametrize("codes", [TWO_CLASSES, THREE_CLASSES], ids=["two", "three"])
@pytest.mark.parametrize("name", TWINS)
def test_a_method_gives_its_estimator_s_model(name, codes):
    estimator, cell = TWINS[name]
    estimator.set_params(kernels=BANK[1:], class_weight={0: 1, 1: 2, 2: 3}, **cell)
    estimator.fit(X, codes, SAMPLE_WEIGHT)
    for validating in (False, True):
        fit_cell = start(name, codes, validating=validating)
        fit_cell(np.arange(3), cell)  # an earlier cell must leave no trace
        fit = fit_cell(np.array([1, 2]), cell)
        expected = estimator.decision_function(X_NEW)
        np.testing.assert_allclose(fit.predict(X_NEW).scores, expected, atol=1e-9)
        assert fit.measures["n_support"] == estimator.support_.size > 0
        assert fit.measures["n_numbers"] == estimator.n_numbers_
        assert fit.measures["n_iter"] == estimator.n_iter_.max()


@pytest.mark.parametrize(("name", "places"), [("svc", [1]), ("average", [0, 2])])
@pytest.mark.parametrize("has_private_call", [True, False])
def test_svc_and_average_are_scikit_learn_s_svc(name, places, has_private_call, monkeypatch):
    # Each case breaks the way that it does not test.
    monkeypatch.setattr("sklearn.svm.SVC" if has_private_call else "sklearn.svm._libsvm", None)
    rows = X[np.lexsort(X.T[::-1])]  # the methods sort their rows, and LIBSVM's path follows them
    codes = (rows[:, 0] + rows[:, 1] ** 2 > 0.5).astype(int)
    widths = [WIDTHS[place] for place in places]
    svc = SVC(C=3, kernel="precomputed", class_weight={0: 1, 1: 2})
    svc.fit(gaussian_grams(rows, rows, widths).mean(axis=0), codes, SAMPLE_WEIGHT)
    fit = start(name, codes, rows)(np.array(places), {"C": 3})
    expected = svc.decision_function(gaussian_grams(X_NEW, rows, widths).mean(axis=0))
    np.testing.assert_allclose(fit.predict(X_NEW).scores, expected, atol=1e-6)
    np.testing.assert_array_equal(fit.machine.support, np.sort(svc.support_))


@pytest.mark.parametrize("name", ["continuation", "admm", "average"])
def test_memory_does_not_grow_with_the_classes(name):
    rows, _ = noisy_problem(0, m=300)
    cell = {"C": 4, "rho": 4} if name == "admm" else {"C": 4}

    def peak(n_classes):
        codes = rows[:, 0].argsort().argsort() * n_classes // len(rows)
        tracemalloc.start()
        start(name, codes, rows)(np.arange(3), cell)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(3)  # imports and compiles
    assert peak(12) < 1.15 * peak(3)


def test_only_the_paper_s_problem_stands_for_the_loss():
    methods = methods_of({})
    assert [name for name in methods if methods[name].role == "zero_one"] == [
        "continuation",
        "admm",
    ]


def test_ready_classifiers_may_train_on_as_many_rows_as_the_compact_model():
    unknown = {"name": "neighbours", "class": "sklearn.neighbors.KNeighborsClassifier"}
    methods = methods_of({"estimators": [unknown]})
    for name in ("logistic", "boosting", "forest", "mlp"):
        assert methods[name].row_limit == methods["compact"].row_limit
    assert methods["neighbours"].row_limit == methods["svc"].row_limit


def test_the_estimate_of_memory_counts_stored_kernels_up_to_the_cache():
    def needed(name, n_rows, n_stored):
        shape = Shape(n_rows, 3, 1, 1, n_stored, METHODS[name].settings, BANK)
        return METHODS[name].working_bytes(shape)

    # A further kernel is stored for the training rows, and at most again for the held-out ones.
    assert 8e6 <= needed("svc", 1000, 2) - needed("svc", 1000, 1) <= 16e6
    assert needed("svc", 20_000, 9) == needed("svc", 20_000, 8)
    assert needed("admm", 5000, 9) - needed("admm", 5000, 8) >= 8 * 5000**2


def test_svc_s_estimate_of_memory_has_one_matrix_and_libsvm_s_cache():
    assert 8 * 1000**2 + 4 * 1000**2 <= METHODS["svc"].solver_bytes(1000) < 16 * 1000**2


@pytest.mark.parametrize(
    ("codes", "scores"), [([0, 0, 1], [0.2]), ([0, 0, 0, 0, 0, 1, 2], [-0.2, -0.52, -0.28])]
)
def test_a_cell_without_columns_scores_each_class_by_its_share_of_the_weight(codes, scores):
    codes = np.array(codes)
    class_weight = np.array([1.0, 3.0, 4.5][: codes.max() + 1])
    problem = Problem(
        X[: codes.size], codes, class_weight=class_weight, bank=BANK, settings={}, seed=0
    )
    prediction = _constant_fit(problem, 3).predict(X_NEW[:1])
    np.testing.assert_allclose(prediction.scores.ravel(), scores)
