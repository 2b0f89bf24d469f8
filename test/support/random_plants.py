"""Seeded random stable periodic plants, and the paper's example."""

import numpy as np

from periodic_rg_ros import Model
from support.models import PAPER


def paper(**changes):
    return Model(**{key: v for key, v in {**PAPER, **changes}.items() if v is not None})


def lag(**changes):
    """x+ = 0.5 x + 0.5 v, within 1."""
    keywords = {"A": [[0.5]], "B": [[0.5]], "y_min": [-1], "y_max": [1]}
    return Model(**{key: v for key, v in {**keywords, **changes}.items() if v is not None})


def random_model(seed, inputs=None, features=()):
    """Features: trim, polytope, gaps, v_limits, delay, disturbance, error."""
    rng = np.random.default_rng(seed)
    N, n, p = rng.integers(1, 6), rng.integers(1, 5), rng.integers(1, 4)
    m = rng.integers(1, 3) if inputs is None else inputs
    A = rng.normal(size=(N, n, n))
    if n > 1 and rng.random() < 0.2:
        A[rng.integers(N), 0] = 0  # singular
    Phi = np.linalg.multi_dot([np.eye(n), *A[::-1]])
    A *= (rng.uniform(0.1, 0.7) / np.abs(np.linalg.eigvals(Phi)).max()) ** (1 / N)
    upper = rng.uniform(0.5, 2, (N, p))
    lower = -upper if rng.random() < 0.4 else -rng.uniform(0.5, 2, (N, p))
    given = {"A": A, "C": rng.normal(size=(N, p, n)), "y_min": lower, "y_max": upper}
    if m:
        given["B"] = rng.normal(size=(N, n, m))
        given["D"] = rng.normal(size=(N, p, m)) * (rng.random() < 0.4)
    y_trim, v_trim = np.zeros((N, p)), np.zeros((N, m))
    if "trim" in features:
        y_trim, v_trim = 50 * rng.normal(size=(N, p)), 5 * rng.normal(size=(N, m))
        given |= {"x_trim": 20 * rng.normal(size=(N, n)), "y_trim": y_trim, "v_trim": v_trim}
        given |= {"y_min": lower + y_trim, "y_max": upper + y_trim}
    if "polytope" in features:
        given["S"] = [rng.normal(size=(rng.integers(1, 4), p)) for _ in range(N)]
        given["s"] = [1 + S @ y for S, y in zip(given["S"], y_trim, strict=True)]
    if "gaps" in features:
        gone = rng.random((N, p)) < 0.4
        gone[rng.integers(N), 0] = False
        given["y_min"] = np.where(gone, -np.inf, given["y_min"])
        given["y_max"] = np.where(gone, np.inf, given["y_max"])
    if "v_limits" in features:
        given["v_min"] = v_trim - rng.uniform(0.02, 0.5, (N, m))
        given["v_max"] = v_trim + rng.uniform(0.02, 0.5, (N, m))
    if "delay" in features:
        given["input_delay"] = int(rng.integers(1, 4))
    # Uncertainty is scaled to the plant's gain, so that it matters and yet leaves room.
    size = 0.1 / (_gain(A) * np.abs(given["C"]).sum(axis=2).max() * p)
    if "disturbance" in features:
        given |= {
            "E": size * rng.uniform(-1, 1, (N, n, 2)),
            "F": rng.uniform(-0.02, 0.02, (N, p, 2)),
        }
        given |= {"w_min": rng.uniform(-1, 0.2, (N, 2)), "w_max": rng.uniform(0.3, 1, (N, 2))}
    if "error" in features:
        given["x_error"] = size * rng.uniform(0, 0.5, n)
    return Model(**given)


def _gain(A):
    """A bound on the state that unit pushes on every state can build up."""
    N, n, _ = A.shape
    effects, most = np.eye(n), 1.0
    for t in range(20 * N):
        effects = np.hstack([A[t % N] @ effects, np.eye(n)])
        most = max(most, np.abs(effects).sum(axis=1).max())
    return most


FEATURES = ("trim", "polytope", "gaps", "v_limits", "delay", "disturbance", "error")


def random_case(seed, inputs=None, always=(), never=()):
    """A model with a random choice of features, and options for its sets."""
    rng = np.random.default_rng([seed, 1])
    features = [f for f in FEATURES if (rng.random() < 0.35 or f in always) and f not in never]
    model = random_model(seed, inputs, features)
    options = {"epsilon": 0.05, "storage": ("partial", "complete")[seed % 2]}
    if rng.random() < 0.5:
        options |= {"formulation": "periodic", "segments": int(rng.integers(1, model.period + 1))}
    return model, options
