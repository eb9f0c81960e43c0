"""The compact model on more than 1,000 rows, where it trains by mini-batches."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import recall_score

import mkl01
from mkl01 import CompactClassifier, gaussian_bank
from mkl01.compact.loss import loss_and_gradient
from mkl01.compact.mini_batch import growth
from mkl01.compact.mini_batch.parameters import ForwardPass, Parameters
from mkl01.compact.shapes import Projection, ShapedGaussians
from mkl01.compact.taming import Taming
from tests.solver.test_compact import differences

TRAINING = slice(0, 1500)
TEST = slice(1500, None)


def normal_rows(n_features, seed=0):
    return np.random.default_rng(seed).normal(size=(3000, n_features))


@pytest.fixture(scope="module")
def thresholds():
    """Two thresholds, one on a heavy-tailed feature, in units that are far from standard."""
    X = normal_rows(5)
    y = (X[:, 0] > 0.3) & (X[:, 1] < 0.5)
    X[:, 0] = np.exp(3 * X[:, 0])
    X[:, 1] = 1e6 + 100 * X[:, 1]
    return X, y, CompactClassifier().fit(X[TRAINING], y[TRAINING])


@pytest.mark.parametrize("n_outputs", [1, 3])
@pytest.mark.parametrize("projected", [False, True])
def test_the_scores_are_the_stated_ones_and_the_gradient_their_differences(projected, n_outputs):
    rng = np.random.default_rng(0)
    n_classes = max(n_outputs, 2)
    inputs = rng.normal(size=(20, 5))
    codes = rng.integers(n_classes, size=20)
    if projected:
        shapes = [(4, n_outputs), n_outputs, (4, 2), 1, (4, 1), (5, 2)]
    else:
        shapes = [(4, n_outputs), n_outputs, (4, 5), 5, (4, 5), (0, 0)]
    parameters = Parameters(*(0.4 * rng.normal(size=shape) for shape in shapes))

    def loss(parameters):
        scores = ForwardPass(parameters, inputs).scores
        return loss_and_gradient(scores, codes, np.ones(20), np.linspace(0.01, 0.1, n_classes))

    forward = ForwardPass(parameters, inputs)
    coordinates = inputs @ parameters.projection if projected else inputs
    offsets = parameters.scales[:, None] * (coordinates - parameters.points[:, None])
    np.testing.assert_allclose(forward.values, np.exp(-np.square(offsets).sum(axis=2)), atol=1e-12)
    gradient = forward.backward(loss(parameters)[1])
    for name, values in parameters._asdict().items():
        if values.size:
            expected = differences(lambda v, n=name: loss(parameters._replace(**{n: v}))[0], values)
            np.testing.assert_allclose(getattr(gradient, name), expected, atol=1e-6, err_msg=name)


def test_taming_and_projecting_can_be_undone():
    X = np.column_stack([np.exp(2 * normal_rows(1)), normal_rows(2, seed=1)])
    taming = Taming.fit(X)
    assert taming.features.tolist() == [0]
    np.testing.assert_allclose(taming.invert(taming.apply(X)), X, atol=1e-9)
    projection = Projection(np.arange(3.0), np.array([[1, 0], [2, 1e3], [0, 1.0]]))
    shapes = ShapedGaussians(X[:4, :2], np.ones((4, 1)), projection)
    np.testing.assert_allclose(np.diag(shapes.values(shapes.vectors)), 1)


def test_it_learns_thresholds_on_heavy_tails_and_says_which_columns_matter(thresholds):
    X, y, model = thresholds
    assert model.score(X[TEST], y[TEST]) > 0.98
    assert model.machine_.taming.features.tolist() == [0]
    assert model.feature_importances_[:2].sum() > 0.85
    assert model.n_vectors_ <= 64


def test_the_attributes_have_their_shapes_and_the_vectors_the_units_of_x(thresholds):
    _, _, model = thresholds
    assert model.support_vectors_.shape == (model.n_vectors_, 5)
    assert model.dual_coef_.shape == (1, model.n_vectors_)
    assert model.feature_scales_.shape == (5,)
    assert sorted(model.kernel_weights_) == [0] * 7 + [1]
    machine = model.machine_
    at_vectors = machine.shapes.values(machine.tamed(model.support_vectors_))
    is_near = np.abs(model.support_vectors_[:, 0]) < 1e9  # the way back is cut off further out
    assert is_near.sum() > 4
    np.testing.assert_allclose(np.diag(at_vectors)[is_near], 1, atol=1e-6)


def test_its_file_predicts_alike_and_holds_about_the_numbers_that_it_counts(thresholds, tmp_path):
    X, _, model = thresholds
    mkl01.save(model, tmp_path / "model.npz")
    loaded = mkl01.load(tmp_path / "model.npz")
    np.testing.assert_allclose(loaded.predict_proba(X), model.predict_proba(X), atol=1e-12)
    shapes = loaded.machine.shapes
    arrays = [model.dual_coef_, model.intercept_, shapes.points, shapes.scales]
    if shapes.projection is not None:
        arrays += [shapes.projection.centre, shapes.projection.matrix]
    assert model.n_numbers_ == sum(array.size for array in arrays) + 3


@pytest.mark.parametrize("n_rows", [100, 400, 1500])
def test_it_finds_a_small_difference_between_correlated_columns(n_rows):
    X = 0.03 * normal_rows(10) + normal_rows(1, seed=1)
    y = X[:, 0] > X[:, 1]
    model = CompactClassifier().fit(X[:n_rows], y[:n_rows])
    assert model.score(X[TEST], y[TEST]) > 0.95


@pytest.mark.parametrize("n_rows", [300, 1500])
def test_taming_does_not_spoil_a_rule_that_is_linear_in_heavy_tailed_columns(n_rows):
    X = np.exp(normal_rows(8))
    y = X[:, :4].sum(axis=1) > X[:, 4:].sum(axis=1)
    ours, linear = (
        model.fit(X[:n_rows], y[:n_rows]).score(X[TEST], y[TEST])
        for model in (CompactClassifier(), LogisticRegression())
    )
    assert ours > linear - 0.015


def test_a_class_of_one_row_in_a_thousand_is_learned():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12_000, 4))
    y = (X[:, 0] > 0).astype(int)
    is_rare = (np.arange(12_000) % 1000 == 0) | (np.arange(12_000) >= 11_900)  # six in training
    y[is_rare] = 2
    X[is_rare] = [1, 5, 0, 0] + 0.1 * X[is_rare]
    predicted = CompactClassifier().fit(X[:6000], y[:6000]).predict(X[6000:])
    assert recall_score(y[6000:], predicted, average=None).min() > 0.8


def test_it_is_seeded_keeps_a_budget_and_follows_class_weights():
    X = normal_rows(3)
    y = X[:, 0] + normal_rows(1, seed=1)[:, 0] > 0
    first, second = (CompactClassifier(n_vectors=3, n_jobs=n).fit(X, y) for n in (1, 2))
    assert first.support_vectors_.shape == (3, 3)
    np.testing.assert_array_equal(first.predict_proba(X), second.predict_proba(X))
    weighted = CompactClassifier(n_vectors=3, class_weight={True: 9, False: 1}).fit(X, y)
    assert weighted.predict(X).mean() > first.predict(X).mean() + 0.25


@pytest.mark.parametrize(
    "fixed",
    [
        {"C": 10},
        {"move_vectors": False},
        {"scale_features": False},
        {"kernels": gaussian_bank([1])},
    ],
)
def test_what_the_user_fixes_is_kept_on_many_rows(fixed):
    X = normal_rows(2)[TRAINING]
    model = CompactClassifier(n_vectors=2, **fixed).fit(X, X[:, 0] > 0)
    assert model.machine_.shapes is None
    assert fixed.get("C", model.C_) == pytest.approx(model.C_)


def test_the_held_out_rows_choose_the_model_and_then_join_its_last_training(monkeypatch):
    n_rows_of_each_training = []
    train = growth.train

    def counting_train(space, labels, rows, *arguments):
        n_rows_of_each_training.append(np.unique(rows).size)
        return train(space, labels, rows, *arguments)

    monkeypatch.setattr(growth, "train", counting_train)
    X = normal_rows(2)[TRAINING]
    CompactClassifier(n_vectors=2).fit(X, np.arange(1500) % 2)
    assert n_rows_of_each_training == [1200, 1200, 1500]
