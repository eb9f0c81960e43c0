import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from mkl01 import (
    AlignedMKLClassifier,
    CompactClassifier,
    EasyMKLClassifier,
    LpMKLClassifier,
    MKL01Classifier,
    MKL01ClassifierCV,
    SimpleMKLClassifier,
    gaussian_bank,
    linear_bank,
)
from tests.oracles import gaussian_grams, noisy_problem

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
ESTIMATORS = [
    MKL01Classifier(),
    # The ADMM cycles on these overlapping classes. With a small C and ρ the cycle stays accurate.
    MKL01Classifier(C=0.25, solver="admm", rho=0.1),
    SimpleMKLClassifier(),
    MKL01ClassifierCV(Cs=[1, 16], narrowest=[0.7, 2], cv=3),
]
each_estimator = pytest.mark.parametrize(
    "estimator", ESTIMATORS, ids=["continuation", "admm", "simplemkl", "cv"]
)
X, y = noisy_problem(0, m=80)


@parametrize_with_checks(
    [
        *ESTIMATORS,
        CompactClassifier(),
        LpMKLClassifier(),
        EasyMKLClassifier(),
        AlignedMKLClassifier(),
        MKL01Classifier(solver="admm"),
        MKL01Classifier(solver="admm", iterate="best"),
        MKL01Classifier(solver="admm", iterate="best", rank=8, max_iter=30),
    ]
)
def test_sklearn_s_checks(estimator, check):
    check(estimator)


@each_estimator
def test_data_frames_with_three_named_classes_in_a_pickled_pipeline(estimator):
    iris = load_iris(as_frame=True)
    labels = iris.target_names[iris.target]
    groups = {"petal": ["petal length (cm)", "petal width (cm)"], "sepal": [0, 1]}
    estimator = clone(estimator).set_params(kernels=gaussian_bank([1, 2], features=groups))
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), estimator)
    pipeline = pickle.loads(pickle.dumps(pipeline.fit(iris.data, labels)))
    assert pipeline.score(iris.data, labels) > 0.9
    assert pipeline[-1].kernel_weights_.shape == (3, 4)
    assert pipeline[-1].kernel_weights_[:, :2].sum() > 2


@each_estimator
def test_precomputed_grams_give_the_same_models_in_cross_validation(estimator):
    estimator = clone(estimator)
    if "narrowest" in estimator.get_params():
        estimator.set_params(narrowest=[0.5])
    direct = cross_val_score(estimator.set_params(kernels=gaussian_bank([0.5, 2])), X, y, cv=3)
    grams = np.moveaxis(gaussian_grams(X, X, [0.5, 2]), 0, 2)
    np.testing.assert_allclose(
        cross_val_score(estimator.set_params(kernels="precomputed"), grams, y, cv=3), direct
    )


@each_estimator
def test_duplicates_constant_columns_and_singular_kernels(estimator):
    awkward = np.column_stack([np.tile(X, (2, 1)), np.ones(160), np.zeros(160)])
    labels = np.tile(y, 2)
    labels[:5] *= -1
    bank = gaussian_bank([2], relative=True, features="each") + linear_bank(
        features="each", unit_trace=True
    )
    model = clone(estimator).set_params(kernels=bank + gaussian_bank([1, 2])).fit(awkward, labels)
    assert model.score(awkward, labels) > 0.75


def test_grid_search_over_banks():
    grid = {"C": [1, 16], "kernels": [gaussian_bank([1]), gaussian_bank([1000])]}
    assert GridSearchCV(MKL01Classifier(), grid, cv=3).fit(X, y).best_params_[
        "kernels"
    ] == gaussian_bank([1])


GRAM = gaussian_grams(X, X, [1])[0]


@pytest.mark.parametrize("estimator", [MKL01Classifier, SimpleMKLClassifier])
@pytest.mark.parametrize(
    ("parameters", "data", "labels", "message"),
    [
        ({}, np.where(X > 2, np.nan, X), y, "NaN"),
        ({}, X, np.ones(80), "only one class"),
        ({"C": 0}, X, y, "C must be a positive"),
        ({"kernels": "rbf"}, X, y, "kernels must be"),
        ({"class_weight": {"a": 2}}, X, y, "class_weight names"),
        ({"kernels": "precomputed"}, GRAM[:, :9], y, r"shape \(n_samples, n_samples, n_kernels\)"),
        ({"kernels": "precomputed"}, np.dstack([GRAM, np.triu(GRAM)]), y, "1 is not symmetric"),
        ({"kernels": "precomputed"}, np.dstack([GRAM - 0.2 * np.eye(80)]), y, "0 is indefinite"),
    ],
)
def test_bad_input_names_the_cause(estimator, parameters, data, labels, message):
    with pytest.raises(ValueError, match=message):
        estimator(**parameters).fit(data, labels)


def test_single_precision_grams_are_accepted_and_test_grams_are_checked():
    grams = np.moveaxis(gaussian_grams(X, X, [2, 8]), 0, 2).astype(np.float32)
    model = MKL01Classifier("precomputed", C=64).fit(grams, y)
    assert model.status_ == "converged"
    with pytest.raises(ValueError, match=r"\(n_samples, 80, 2\)"):
        model.predict(grams[:, :40])


def test_tuning_agrees_with_separate_fits_on_the_same_folds():
    folds = StratifiedKFold(3, shuffle=True, random_state=1)
    tuned = MKL01ClassifierCV(
        gaussian_bank([0.5, 1, 2], relative=True), [1, 8], narrowest=[0.5, 2], cv=folds
    ).fit(X, y)
    results = pd.DataFrame(tuned.cv_results_)
    assert len(results) == 4
    for row in results.itertuples():
        bank = gaussian_bank(
            [width for width in (0.5, 1, 2) if width >= row.narrowest], relative=True
        )
        assert cross_val_score(
            MKL01Classifier(bank, row.C), X, y, cv=folds
        ).mean() == pytest.approx(row.mean_test_score)
    refit = MKL01Classifier(tuned.kernels_, tuned.C_).fit(X, y)
    np.testing.assert_array_equal(refit.decision_function(X), tuned.decision_function(X))


def test_tuning_with_no_arguments_and_with_groups():
    rows, labels = noisy_problem(5, m=1300, n_features=3, noise=0.2)
    assert MKL01ClassifierCV().fit(rows[:300], labels[:300]).score(rows[300:], labels[300:]) > 0.9
    with pytest.raises(ValueError, match="groups"):
        MKL01ClassifierCV(cv=GroupKFold(3)).fit(X, y)
    assert (
        MKL01ClassifierCV(cv=GroupKFold(3)).fit(X, y, groups=np.arange(80) // 4).score(X, y) > 0.8
    )


def test_the_library_itself_imports_no_pandas_snakemake_or_plotting():
    code = (
        "import sys, mkl01.models.file, mkl01.solvers.training, mkl01.solvers.continuation, "
        "mkl01.solvers.admm;print({'pandas', 'snakemake', 'matplotlib', 'sklearn'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_advice_on_a_constant_model_names_the_unscaled_column():
    frame = pd.DataFrame(X, columns=["a", "b"]).assign(income=1e4 * np.sin(np.arange(80)))
    with pytest.warns(UserWarning, match="'income' vary .* StandardScaler"):
        assert MKL01Classifier(C=1).fit(frame, y).status_ == "constant"


@pytest.mark.parametrize("estimator", [MKL01Classifier, MKL01ClassifierCV, SimpleMKLClassifier])
def test_a_very_long_fit_warns_before_it_starts(estimator):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="minutes"):
        estimator().fit(*noisy_problem(0, m=200_000))


def test_the_splitter_sees_the_caller_s_rows():
    class ByYear:
        def get_n_splits(self, X=None, y=None, groups=None):
            return 1

        def split(self, X, y):
            yield np.flatnonzero(X.index < 2000), np.flatnonzero(X.index >= 2000)

    frame = pd.DataFrame(X, index=1950 + np.arange(80))
    tuned = MKL01ClassifierCV(gaussian_bank([1]), [8], cv=ByYear()).fit(frame, y)
    early = MKL01Classifier(gaussian_bank([1]), 8).fit(X[:50], y[:50])
    assert tuned.best_score_ == pytest.approx(early.score(X[50:], y[50:]))


@pytest.mark.parametrize(
    ("estimator", "numbers"),
    [
        (MKL01Classifier(), {"C": 100, "cache_size": 100}),
        (MKL01Classifier(solver="admm"), {"C": 100, "rho": 2, "max_iter": 127}),
        (SimpleMKLClassifier(), {"C": 4, "max_iter": 127}),
        (LpMKLClassifier(), {"p": 2, "max_iter": 127}),
        (EasyMKLClassifier(), {"lam": 1}),
        (MKL01ClassifierCV(Cs=np.arange(1, 3)), {"cv": 3, "random_state": 5}),
    ],
)
def test_numpy_integers_work_as_parameters(estimator, numbers):
    plain = clone(estimator).set_params(**numbers).fit(X, y)
    narrow = clone(estimator).set_params(**{name: np.int8(n) for name, n in numbers.items()})
    np.testing.assert_array_equal(narrow.fit(X, y).dual_coef_, plain.dual_coef_)


def test_a_random_state_shuffles_the_folds_as_its_seed_does():
    def scores(random_state):
        tuned = MKL01ClassifierCV(Cs=[1, 8], cv=3, random_state=random_state).fit(X, y)
        return tuned.cv_results_["mean_soft_score"].tolist()

    assert scores(np.random.RandomState(3)) == scores(3) != scores(4)


def test_the_numbers_that_a_model_stores():
    model = MKL01Classifier(gaussian_bank([1]), C=8)
    assert not hasattr(model, "n_numbers_")
    n_support = model.fit(X, y).support_.size
    # Two coordinates and a coefficient for each vector; an intercept, a weight and a width.
    assert model.n_numbers_ == 3 * n_support + 3
