import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from mkl01 import MKL01Classifier, gaussian_bank
from mkl01.kernels.grams import Grams
from mkl01.solvers.admm import Admm
from mkl01_study.data.builtin import load_builtin, planar
from tests.oracles import gaussian_grams, noisy_problem
from tests.transcription import (
    transcribed_admm,
    transcribed_history,
    transcribed_mean,
    transcribed_scores,
)

WIDTHS = [0.14, 0.0995, 0.0161, 0.0409, 0.1561, 0.0156, 0.1221, 0.1175, 0.0539, 0.1247]
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def admm(widths=WIDTHS, **parameters):
    return MKL01Classifier(gaussian_bank(widths), solver="admm", **{"iterate": "last"} | parameters)


@pytest.mark.parametrize(
    ("problem", "widths", "C", "rho"),
    [
        (planar(70, 0), WIDTHS, 16, 4),
        (planar(61, 1), WIDTHS, 4, (1, 2, 0.5)),
        (noisy_problem(2), [0.5, 1, 4], 8, 1),
        (tuple(np.concatenate([a, a[:20]]) for a in noisy_problem(3)), [0.5, 2], 16, 2),
    ],
    ids=["paper", "three-penalties", "overlap", "duplicate-rows"],
)
def test_iterates_match_the_transcription(problem, widths, C, rho):
    X, y = problem
    iterates, _ = transcribed_admm(gaussian_grams(X, X, widths), y, C, rho, max_iter=60)
    history = admm(widths, C=C, rho=rho, max_iter=60, record_history=True).fit(X, y).history_
    expected = transcribed_history(iterates)
    assert len(iterates) > 20
    assert history.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(history[name], values, rtol=1e-6, atol=1e-8, err_msg=name)


def test_a_converged_run_is_the_transcription_s_model_and_is_certified():
    X, y = planar(200, 2)
    iterates, converged = transcribed_admm(gaussian_grams(X[:100], X[:100], WIDTHS), y[:100], 16, 4)
    model = admm(C=16, rho=4).fit(X[:100], y[:100])
    assert converged
    assert (model.status_, model.n_iter_[0]) == ("converged", len(iterates))
    np.testing.assert_array_equal(model.support_, np.flatnonzero(iterates[-1]["T"]))
    expected = transcribed_scores(iterates[-1], y[:100], gaussian_grams(X[100:], X[:100], WIDTHS))
    np.testing.assert_allclose(model.decision_function(X[100:]), expected, atol=1e-7)
    assert model.certificate_.holds


def test_the_paper_s_accuracy_over_twenty_seeds():
    splits = (planar(200, seed) for seed in range(20))
    scores = [admm(C=16, rho=4).fit(X[:100], y[:100]).score(X[100:], y[100:]) for X, y in splits]
    assert np.mean(scores) >= 0.90


def test_reuse_along_C_is_exact():
    X, y = planar(50, 3)
    problem = (Grams.from_stack(gaussian_grams(X, X, WIDTHS)), y.astype(float), np.ones(50))
    solver = Admm(iterate="last")
    shared = solver.bind(*problem)
    solutions = [shared(C) for C in 2.0 ** np.arange(-2, 8)]
    assert len({id(solution) for solution in solutions}) < 8
    for C, solution in zip(2.0 ** np.arange(-2, 8), solutions, strict=True):
        np.testing.assert_array_equal(solution.w, solver.bind(*problem)(C).w)


def test_the_constant_start_is_named_and_C_equal_to_twice_rho_escapes_it():
    with pytest.warns(ConvergenceWarning, match="C < 2·rho"):
        model = admm(C=4, rho=4).fit(*planar(60, 0))
    assert (model.status_, model.support_.size) == ("constant", 0)
    assert admm(C=8, rho=4).fit(*planar(60, 0)).support_.size > 0


def test_cycling_ends_with_a_status_and_advice():
    data = load_builtin("haberman")
    X = (data.values - data.values.mean(axis=0)) / data.values.std(axis=0)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model = admm([1, 2], C=16, rho=4, max_iter=200).fit(X, data.codes)
    assert model.status_ == "max_iter"
    assert not model.certificate_.holds


def test_collapsed_weights_are_a_status():
    X, y = noisy_problem(0)
    with pytest.warns(ConvergenceWarning, match="diverged"):
        model = admm([30, 100], C=16, rho=0.5).fit(X, y)
    assert np.isfinite(model.decision_function(X)).all()


def test_a_problem_too_large_is_refused_before_allocating(monkeypatch):
    monkeypatch.setenv("MKL01_MEMORY_MB", "100")
    with pytest.raises(MemoryError, match=r"5,000 rows .* 4\.7 GB .* solver='continuation'"):
        admm().fit(*planar(5000, 0))


@pytest.mark.parametrize("seed", range(4))
def test_best_is_the_transcription_s_step_of_lowest_J(seed):
    X, y = noisy_problem(seed, 50, noise=1)
    K, C = gaussian_grams(X, X, [0.7, 1, 4]), 16
    objectives = []
    for step in transcribed_admm(K, y, C, 1, max_iter=80)[0]:
        scores, d = transcribed_scores(step, y, K), step["d"]
        norm = d[d > 1e-4 * d.sum()].sum() * (-y * step["lambda"]) @ (scores - step["b"])
        objectives.append(norm / 2 + C * (y * scores < 0.99).sum())
    best, last = (
        admm([0.7, 1, 4], C=C, rho=1, max_iter=80, iterate=which).fit(X, y).objective_
        for which in ("best", "last")
    )
    assert (best, last) == pytest.approx((min(objectives), objectives[-1]), rel=1e-5)
    assert best < last


def test_best_is_the_limit_of_a_converged_run_and_depends_on_no_other_cell():
    X, y = planar(100, 2)
    best, last = (
        admm(C=16, rho=4, iterate=which).fit(X[:60], y[:60]) for which in ("best", "last")
    )
    assert best.status_ == "converged"
    np.testing.assert_array_equal(best.dual_coef_, last.dual_coef_)

    X, y = noisy_problem(1, noise=1)
    K, weights = gaussian_grams(X, X, [0.7, 2]), 1.0 + np.arange(60) % 2
    grams = Grams.from_stack(K)
    for rho in (0.5, 4):
        solver = Admm(rho=rho, max_iter=300, iterate="best")
        shared = solver.bind(grams, y, weights)
        for C in 4.0 ** np.arange(7):
            alone = solver.bind(Grams.from_stack(K), y, weights)
            np.testing.assert_array_equal(shared(C).w, alone(C).w)


@pytest.mark.parametrize(
    ("widths", "n_steps", "repeats"), [([1], 30, 1), ([0.7, 1, 4], 31, 1), ([0.7, 2], 12, 3)]
)
def test_the_mean_is_that_of_the_transcription_s_later_steps(widths, n_steps, repeats):
    X, y = noisy_problem(0, 50, noise=1)
    rows = np.repeat(np.arange(50), 1 + np.arange(50) % repeats)
    X, y = X[rows], y[rows]
    iterates, _ = transcribed_admm(gaussian_grams(X, X, widths), y, 16, 1, max_iter=n_steps)
    model = admm(widths, C=16, max_iter=n_steps, iterate="mean").fit(X, y)
    X_new, _ = noisy_problem(1, 20)
    expected = transcribed_mean(iterates, gaussian_grams(X_new, X, widths))
    np.testing.assert_allclose(model.decision_function(X_new), expected, atol=1e-6)
    assert (model.status_, model.support_.size) == ("max_iter", 50)
    assert not model.certificate_.holds

    machine = model.machine_
    grams = gaussian_grams(machine.vectors, machine.vectors, widths)[machine.active]
    own = machine.coefficients_by_kernel[0]
    norm = np.einsum("l,li,lij,lj", machine.weights[0], own, grams, own)
    n_missed = np.sum(y * model.decision_function(X) < 0.99)
    assert model.objective_ == pytest.approx(norm / 2 + 16 * n_missed)


def test_a_converged_run_returns_its_fixed_point_and_no_mean():
    X, y = planar(60, 2)
    mean, last = (
        admm(C=16, rho=4, iterate=which, max_iter=1000).fit(X, y) for which in ("mean", "last")
    )
    assert mean.status_ == "converged"
    np.testing.assert_array_equal(mean.dual_coef_, last.dual_coef_)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rank", [None, "auto"])
def test_with_its_defaults_it_beats_the_majority_where_classes_overlap(rank):
    data = load_builtin("pima")
    X = (data.values - data.values.mean(axis=0)) / data.values.std(axis=0)
    model = MKL01Classifier(solver="admm", rank=rank).fit(X[:500], data.codes[:500])
    assert model.score(X[500:], data.codes[500:]) > 0.72


def test_the_default_number_of_steps_follows_the_iterate_and_the_rows():
    assert [Admm().n_steps(rows) for rows in (None, 400, 6400, 10**6)] == [100, 20, 40, 60]
    assert [Admm(iterate=which).n_steps(400) for which in ("last", "best")] == [1000, 1000]
    assert Admm(max_iter=7).n_steps(400) == 7


@pytest.mark.parametrize("name", ["C", "rho"])
def test_an_empty_list_is_no_number(name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        MKL01Classifier(solver="admm", **{name: []}).fit([[0.0], [1.0]], [0, 1])
