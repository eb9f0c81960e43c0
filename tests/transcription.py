"""The paper's Algorithm 1, step by step with dense NumPy, as docs/method.md corrects it.

It shares no code with the library. It is the oracle for the ADMM, and the benchmark's baseline.
"""

import numpy as np


def transcribed_admm(K, y, C, rho, tol=1e-3, max_iter=1000):
    """K has shape (L, m, m). Returns the iterates as dicts, and whether they converged."""
    rho1, rho2, rho3 = np.broadcast_to(rho, 3)
    L, m, _ = K.shape
    now = {
        "u": np.zeros(m),
        "f": np.zeros((L, m)),
        "b": 1.0 if (y > 0).sum() >= (y < 0).sum() else -1.0,
        "z": np.zeros(L),
        "d": np.full(L, 1 / L),
        "theta": np.zeros(L),
        "alpha": 0.0,
        "lambda": np.zeros(m),
    }
    iterates = []
    for _ in range(max_iter):
        _, f, b, _, d, theta, alpha, lam = now.values()

        s = 1 - y * (f.sum(axis=0) + b) - lam / rho1
        T = (s > 0) & (s <= np.sqrt(2 * C / rho1))
        u = np.where(T, 0, s)

        w = np.linalg.solve(np.tensordot(d, K, 1) + np.eye(m) / rho1, y * (1 - u - lam / rho1) - b)
        f = d[:, None] * (K @ w)
        squared_norms = d * (f @ w)

        b = (y @ (1 - u - lam / rho1) - f.sum()) / m

        S = d + theta / rho2 > 0
        z = np.where(S, d + theta / rho2, 0)

        d = np.where(S, d, 0)
        for k in np.flatnonzero(S):
            linear = theta[k] - rho2 * z[k] + alpha + rho3 * (d.sum() - d[k] - 1)
            d[k] = minimiser(rho2 + rho3, linear, squared_norms[k])

        theta = np.where(S, theta + rho2 * (d - z), theta)
        alpha = alpha + rho3 * (d.sum() - 1)
        lam = np.where(T, lam + rho1 * (u + y * (f.sum(axis=0) + b) - 1), 0)

        new = dict(zip(now, (u, f, b, z, d, theta, alpha, lam), strict=True))
        changes = {name: np.linalg.norm(new[name] - now[name]) for name in now}
        step = {"lambda": lam, "b": b, "d": d, "T": T, "S": S, "changes": changes}
        iterates.append(step | {"parts": now["d"][:, None] * w})
        now = new
        if not d.any():
            break
        if max(changes.values()) < tol:
            return iterates, True
    return iterates, False


def minimiser(curvature, linear, squared_norm):
    """The d ≥ 0 that minimises squared_norm / 2d + linear·d + curvature·d²/2."""
    if squared_norm <= 0:
        return max(-linear / curvature, 0)
    if linear > 0 and squared_norm * curvature**2 < 1e-24 * linear**3:
        return np.sqrt(squared_norm / (2 * linear))  # np.roots cannot resolve so small a root
    return np.roots([curvature, linear, 0, -squared_norm / 2]).real.max()


def transcribed_scores(last, y, K_new):
    """The paper's decision values for Gram blocks of shape (L, n, m)."""
    d = np.where(last["d"] > 1e-4 * last["d"].sum(), last["d"], 0)
    return np.tensordot(d, K_new, 1) @ (-y * last["lambda"]) + last["b"]


def transcribed_mean(iterates, K_new):
    """The mean of the scores of the later half of the steps."""
    later = iterates[len(iterates) // 2 :]
    return np.mean(
        [np.einsum("lnm,lm", K_new, each["parts"]) + each["b"] for each in later], axis=0
    )


def transcribed_history(iterates):
    """The iterates in the form of an estimator's `history_`."""
    names = iterates[0]["changes"]
    changes = {f"change_{name}": [step["changes"][name] for step in iterates] for name in names}
    return changes | {
        "kernel_weights": [step["d"] for step in iterates],
        "intercept": [step["b"] for step in iterates],
        "n_support": [step["T"].sum() for step in iterates],
        "n_kernels": [step["S"].sum() for step in iterates],
    }
