"""The ADMM on low-rank factors."""

import pickle
import sys
import tracemalloc

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

import mkl01
from mkl01 import MKL01Classifier, gaussian_bank
from mkl01.compiled.factor_system import FactorSystem, solve_step
from mkl01.host import progress
from mkl01.kernels.banks import kernel_bank
from mkl01.solvers import low_rank
from mkl01.solvers.admm import Admm
from mkl01.solvers.admm_exact import used_weights
from mkl01.solvers.factoring import Factoring
from mkl01.solvers.training import prepare_training
from mkl01_study.data.builtin import planar
from tests.oracles import gaussian_grams, noisy_problem
from tests.transcription import transcribed_admm, transcribed_history, transcribed_mean

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

WIDTHS = [0.5, 1, 4]
PAPER_WIDTHS = [0.14, 0.0995, 0.0161, 0.0409, 0.1561, 0.0156, 0.1221, 0.1175, 0.0539, 0.1247]
DOUBLE = 9e-4  # a tolerance that asks for double precision


def training_set(X, y, widths=WIDTHS, **options):
    return prepare_training(X, (y > 0).astype(int), gaussian_bank(widths), **options)


def fits_of(training, cells, **settings):
    """The fits of these pairs of C and ρ, which advance together."""
    grid = [Admm(C=C, rho=rho, **{"iterate": "last"} | settings) for C, rho in cells]
    return [solver.fit(training, grid=grid) for solver in grid]


def factors_of(training, rank, dtype=np.float64):
    """Those that a fit to a training set of two classes uses."""
    factoring = Factoring(training, np.arange(training.n_kernels), rank, np.dtype(dtype))
    ((_, factors),) = factoring.each_factors([training.problems])
    return factors


def approximate_grams(factors):
    """The matrices G_l G_lᵀ."""
    G = factors.G.astype(float)
    return np.array([G[:, own] @ G[:, own].T for own in factors.columns])


def transcription_on_factors(training, factors, cell, max_iter):
    """The iterates on G Gᵀ, with a row of weight n written n times."""
    rows = np.repeat(np.arange(training.rows.size), training.weights.astype(int))
    K = approximate_grams(factors)[:, rows][:, :, rows]
    return transcribed_admm(K, training.problems[0].y[rows], *cell, DOUBLE, max_iter)[0]


def assert_same_history(history, iterates, tolerance):
    expected = transcribed_history(iterates)
    assert history.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(history[name], values, tolerance, tolerance, err_msg=name)


def admm(kernels=None, **parameters):
    kernels = kernels or gaussian_bank(WIDTHS)
    settings = {"C": 16, "rank": 20, "max_iter": 40, "iterate": "best"} | parameters
    return MKL01Classifier(kernels, solver="admm", **settings)


def three_classes(seed, m):
    X, y = noisy_problem(seed, m, n_features=3, noise=0.1)
    return X, np.where(X[:, 1] > 0.7, 2, y > 0)


@pytest.mark.parametrize(
    ("problem", "widths", "counts"),
    [
        (planar(70, 0), PAPER_WIDTHS, None),
        (noisy_problem(2, 90), WIDTHS, None),
        (noisy_problem(3, 50), [4, 0.5, 1], 1.0 + np.arange(50) % 3),
        (noisy_problem(4, 60), [1], None),
    ],
    ids=["paper", "overlap", "weights", "one-kernel"],
)
def test_every_run_of_a_batch_takes_the_transcription_s_steps(problem, widths, counts):
    training = training_set(*problem, widths, sample_weight=counts)
    # The third cannot leave its start, so it ends long before the others.
    cells = [(16, 4), (8, (1, 2, 0.5)), (1, 1), (64, 0.25)]
    fits = fits_of(training, cells, rank=15, tol=DOUBLE, max_iter=50, record_history=True)
    assert fits[0].errors.max() > 0.01
    assert [fit.solutions[0].n_iter < 50 for fit in fits] == [False, False, True, False]
    for cell, fit in zip(cells, fits, strict=True):
        iterates = transcription_on_factors(training, factors_of(training, 15), cell, 50)
        assert_same_history(fit.solutions[0].history, iterates, 1e-5)


def test_single_precision_takes_the_same_steps_but_for_rounding():
    cell = (16, 1)
    training = training_set(*noisy_problem(2, 90))
    (fit,) = fits_of(training, [cell], rank=15, max_iter=30, record_history=True)
    iterates = transcription_on_factors(training, factors_of(training, 15, np.float32), cell, 30)
    assert_same_history(fit.solutions[0].history, iterates, 5e-3)


@pytest.mark.parametrize(("m", "rank", "n_steps"), [(90, 15, 30), (700, 60, 9)])
def test_the_mean_is_that_of_the_transcription_s_later_steps(m, rank, n_steps):
    training = training_set(*noisy_problem(2, m), [0.5, 1])
    (fit,) = fits_of(training, [(16, 1)], rank=rank, tol=DOUBLE, max_iter=n_steps, iterate="mean")
    factors = factors_of(training, rank)
    iterates = transcription_on_factors(training, factors, (16, 1), n_steps)
    expected = transcribed_mean(iterates, approximate_grams(factors))
    np.testing.assert_allclose(fit.machine.scores(training.X), expected, atol=1e-4)
    assert fit.machine.support.size == rank


def test_a_kernel_on_unscaled_columns_gets_the_precision_that_it_needs():
    X, y = load_breast_cancer(return_X_y=True)
    model = admm(mkl01.polynomial_bank([2]), rank="auto", max_iter=100).fit(X, y)
    assert np.sum(model.predict(X) != y) <= 2
    assert model.ranks_[0] > 150


@pytest.mark.parametrize(
    ("settings", "size", "dtype"),
    [({}, 1, "f4"), ({"tol": 9e-4}, 1, "f8"), ({"rho": 16}, 30, "f4"), ({"rho": 16}, 40, "f8")],
)
def test_when_single_precision_is_enough(settings, size, dtype):
    assert Admm(**settings).dtype(size) == dtype


@pytest.mark.parametrize("counts", [None, np.full(100, 2.0)], ids=["plain", "weighted"])
def test_at_full_rank_the_factors_give_the_exact_solver_s_model(counts):
    X, y = planar(200, 2)
    training = training_set(X[:100], y[:100], PAPER_WIDTHS, dense=True, sample_weight=counts)
    exact = Admm(C=16, rho=4, tol=DOUBLE, max_iter=1000).fit(training)
    solver = Admm(C=16, rho=4, tol=DOUBLE, max_iter=1000, rank=100)
    fit = low_rank.fit_on_factors(solver, [solver], training, np.arange(10))
    assert fit.status == exact.status == "converged"
    assert fit.solutions[0].n_iter == exact.solutions[0].n_iter
    np.testing.assert_allclose(fit.solutions[0].d, exact.solutions[0].d, atol=1e-6)
    np.testing.assert_allclose(fit.solutions[0].w, exact.solutions[0].w, 1e-4, 1e-6)
    np.testing.assert_allclose(fit.machine.scores(X), exact.machine.scores(X), atol=1e-6)
    assert fit.zero_one_objective == pytest.approx(exact.zero_one_objective)
    (certificate,) = fit.certificates()
    assert certificate.holds
    assert certificate.gamma_max == pytest.approx(exact.certificates()[0].gamma_max, rel=1e-4)


@pytest.mark.parametrize("rank", ["auto", 60, 1000])
def test_the_estimator_keeps_exact_kernels_when_nothing_would_be_saved(rank):
    X, y = noisy_problem(0, 60)
    model = admm(rank=rank).fit(X, y)
    assert model.ranks_ is None
    assert model.kernel_errors_ is None
    np.testing.assert_array_equal(model.dual_coef_, admm(rank=None).fit(X, y).dual_coef_)


def test_the_certificate_is_about_the_approximate_kernels():
    X, y = noisy_problem(1, 60, noise=0)
    model = admm(gaussian_bank([0.5]), C=256, rho=4, rank=25, max_iter=5000).fit(X, y)
    assert model.kernel_errors_[0] > 0.01
    assert model.status_ == "converged"
    assert model.certificate_.holds


def test_a_certificate_fails_if_the_returned_scores_are_not_those_that_it_checked():
    # From a constant start λ stays zero, which alone would pass.
    X, y = noisy_problem(0, 60)
    (fit,) = fits_of(training_set(X, y), [(1, 1)], rank=20, max_iter=1)
    assert fit.certificates()[0].holds
    object.__setattr__(fit.solutions[0], "gap", 0.5)
    assert fit.certificates()[0].failures == ("margin",)

    training = training_set(X, y, [1])
    (fit,) = fits_of(training, [(16, 1)], rank=20, max_iter=9, tol=DOUBLE, iterate="mean")
    (found,) = fit.solutions
    checked = approximate_grams(factors_of(training, 20))[0] @ found.w + found.b
    assert found.gap == pytest.approx(np.abs(checked - fit.machine.scores(training.X)).max())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("C", [2, 16])
def test_best_is_the_step_of_lowest_objective(seed, C):
    X, y = noisy_problem(seed, 80, noise=1)
    lasts = [admm(C=C, iterate="last", max_iter=n).fit(X, y).objective_ for n in range(1, 31)]
    assert admm(C=C, max_iter=30).fit(X, y).objective_ == pytest.approx(min(lasts), rel=1e-4)


def steps_of_one_system(factors, all_weights):
    """For each d in turn, the joint step from where the last one ended, and the exact one."""
    G, matrix = factors.G, factors.cross_products
    traces = factors.sum_by_kernel(matrix.diagonal())
    epsilon = float(np.finfo(G.dtype).eps)
    kept = (np.empty_like(matrix), np.zeros(traces.size))
    system = FactorSystem(matrix, factors.starts, traces, epsilon, *kept)
    a = np.zeros(len(matrix), G.dtype)
    rng = np.random.default_rng(0)
    for d in np.array(all_weights, float):
        t = rng.normal(size=len(G))
        assert solve_step(system, d, 1.0, ((t - G @ a) @ G).astype(G.dtype), a)
        ridge = np.diag(1 / factors.for_each_column(d))
        yield a, np.linalg.solve(matrix + ridge, t @ G)


def test_the_joint_step_stays_accurate_as_kernels_drift_fade_and_return():
    factors = factors_of(training_set(*noisy_problem(0, 400, 4)), 60, np.float32)
    weights = [[1, 1, 1], [0.7, 1.3, 1.6], [1, 1e-6, 0.7], [1.2, 2e-6, 0.5], [0.3, 0.3, 0.3]]
    for d, (found, expected) in zip(weights, steps_of_one_system(factors, weights), strict=True):
        errors = factors.sum_by_kernel((found - expected) ** 2) / factors.sum_by_kernel(expected**2)
        assert (np.sqrt(errors) < np.where(np.array(d) > 0.1, 0.01, 0.1)).all()


def test_a_kernel_fades_by_its_weight_times_its_size_and_the_others_make_up_for_it():
    X, y = noisy_problem(0)
    bank = gaussian_bank([1e4]) + mkl01.linear_bank()
    factors = factors_of(prepare_training(1e4 * X, (y > 0).astype(int), bank), 20)
    steps = steps_of_one_system(factors, [[1, 1e-9], [1, 1e-26], [1e-9, 1]])
    are_live = [[True, True], [True, False], [False, True]]
    for (found, expected), is_live in zip(steps, are_live, strict=True):
        assert (factors.sum_by_kernel(found**2) > 0).tolist() == is_live
        np.testing.assert_allclose(factors.G @ found, factors.G @ expected, atol=1e-6)


VIEWS = {"first": [0], "others": [1, 2]}
BANKS = {
    "gaussians": gaussian_bank(WIDTHS),
    "laplacians": kernel_bank("laplacian", [1, 3]),
    "polynomials": mkl01.polynomial_bank([2, 3], unit_diagonal=True),
    "linear and gaussian": mkl01.linear_bank() + gaussian_bank([1]),
    "views": gaussian_bank([1, 2], features=VIEWS),
    "each column": gaussian_bank([1], features="each"),
}


@pytest.mark.parametrize("bank", BANKS)
def test_the_model_gives_the_solver_s_scores_from_its_pivots_alone(bank):
    X, y = three_classes(0, 300)
    training = prepare_training(X, y, BANKS[bank], cache_mb=0)
    (fit,) = fits_of(training, [(16, 1)], rank=40, max_iter=60, iterate="best")
    machine = fit.machine
    margins = np.array([solution.margins for solution in fit.solutions])
    scores = machine.scores(training.X).T
    np.testing.assert_allclose(scores * [each.y for each in training.problems], margins, atol=5e-3)
    np.testing.assert_array_equal(machine.vectors, X[machine.support])
    assert machine.support.size <= 40
    assert fit.sizes()["n_numbers"] == machine.n_numbers
    X_new, y_new = three_classes(1, 300)
    assert np.mean(machine.predict(X_new).codes == y_new) > 0.85


def test_kernels_on_many_columns_have_their_own_coefficients_too():
    X, y = noisy_problem(0, 100, n_features=150)
    bank = gaussian_bank([10], features={"a": range(75), "b": range(75, 150)})
    model = admm(bank, max_iter=10, iterate="last").fit(X, y)
    assert model.machine_.kernels.wide.all()
    assert model.dual_coef_.shape == (1, 2, 20)
    margins = y * model.decision_function(X)
    np.testing.assert_allclose(margins[model.outliers_], model.outlier_margins_, atol=1e-4)


def test_a_kernel_of_tiny_weight_stays_only_if_it_moves_the_scores():
    d = used_weights(np.array([2, 1e-6, 1.5e-4]), np.array([1, 0.012, 0.008]) ** 2)
    np.testing.assert_allclose(d, [1, 5e-7, 0], rtol=1e-5)


def test_one_kernel_has_the_usual_coefficients():
    model = admm(gaussian_bank([1])).fit(*three_classes(0, 100))
    assert model.dual_coef_.shape == (3, 20)
    assert model.ranks_.tolist() == [20]


def test_precomputed_grams_give_the_same_model():
    X, y = noisy_problem(0, 80)
    order = np.argsort(training_set(X, y).merged)  # features are sorted, and Gram matrices not
    X, y = X[order], y[order]
    X_new, _ = noisy_problem(1, 20)
    grams, new_grams = (np.moveaxis(gaussian_grams(Z, X, WIDTHS), 0, 2) for Z in (X, X_new))
    given = admm("precomputed", tol=DOUBLE, max_iter=8).fit(grams, y)
    assert given.dual_coef_.ndim == 3
    expected = admm(tol=DOUBLE, max_iter=8).fit(X, y).decision_function(X_new)
    np.testing.assert_allclose(given.decision_function(new_grams), expected, atol=1e-6)


def test_runs_beyond_the_memory_of_one_batch_give_the_same_models(monkeypatch):
    X, y = three_classes(0, 80)
    cells = [(16, 1), (4, 0.5)]

    def fits():
        training = prepare_training(X, y, gaussian_bank(WIDTHS))
        return fits_of(training, cells, rank=20, tol=DOUBLE, max_iter=20)

    together = fits()
    monkeypatch.setattr(low_rank, "BATCH_BYTES", 1)
    for first, second in zip(together, fits(), strict=True):
        np.testing.assert_allclose(first.machine.scores(X), second.machine.scores(X), atol=1e-6)


def test_a_model_file_and_a_pickle_give_the_same_scores(tmp_path):
    X, y = three_classes(0, 100)
    model = admm(BANKS["views"]).fit(X, y)
    assert model.dual_coef_.ndim == 3
    mkl01.save(model, tmp_path / "model.npz")
    for loaded in (mkl01.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(loaded.decision_function(X), model.decision_function(X))


def test_many_rows_are_as_accurate_as_svc_in_linear_memory():
    X, y = noisy_problem(0, 8000, n_features=3)
    X_new, y_new = noisy_problem(1, 3000, n_features=3)
    admm().fit(X[:50], y[:50])  # so that compiling is not measured
    tracemalloc.start()
    model = admm(gaussian_bank([1, 2]), rank="auto").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 8000**2 / 8
    assert model.support_.size < 500
    assert model.score(X_new, y_new) > SVC(C=4).fit(X[:4000], y[:4000]).score(X_new, y_new) - 0.01


def test_no_gram_matrix_is_stored_even_if_it_would_fit_the_cache():
    X, y = noisy_problem(0, 1200)
    admm().fit(X[:50], y[:50])
    tracemalloc.start()
    admm().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1200**2 / 2


def test_a_constant_start_and_collapsed_weights_are_statuses():
    X, y = noisy_problem(0)
    majority = 1.0 if y.sum() >= 0 else -1.0
    with pytest.warns(ConvergenceWarning, match="C < 2·rho"):
        constant = admm(C=1, max_iter=1000).fit(X, y)
    with pytest.warns(ConvergenceWarning, match="diverged"):
        diverged = admm(gaussian_bank([30, 100]), rho=0.5, max_iter=1000, iterate="last").fit(X, y)
    for model in (constant, diverged):
        assert (model.support_.size, model.machine_.active.size) == (0, 0)
        np.testing.assert_allclose(model.decision_function(X), majority)


@pytest.mark.parametrize("rank", [0, -1, 2.5, True, "full"])
def test_a_bad_rank_is_refused(rank):
    with pytest.raises(ValueError, match="rank must be"):
        admm(rank=rank).fit(*noisy_problem(0))


def test_a_rank_without_the_admm_is_refused():
    with pytest.raises(ValueError, match="needs solver='admm'"):
        MKL01Classifier(rank="auto").fit(*noisy_problem(0))


def test_factors_too_large_are_refused_before_allocating(monkeypatch):
    monkeypatch.setenv("MKL01_MEMORY_MB", "300")
    with pytest.raises(MemoryError, match=r"5,000 rows, with factors of up to 3,000 .* 588 MB"):
        admm(rank=1000).fit(*planar(5000, 0))


@pytest.mark.parametrize("verbose", [True, False])
def test_progress_shows_on_a_terminal(verbose, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    admm(verbose=verbose).fit(*noisy_problem(0))
    shown = capsys.readouterr().err
    assert ("40/40" in shown) == verbose
