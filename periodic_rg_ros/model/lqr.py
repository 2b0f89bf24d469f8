"""The periodic linear-quadratic regulator.

A timeslot maps the cost-to-go P to H + A' P (I + G P)^-1 A, with G = B R^-1 B' and H = Q. Two such
maps compose into a third, so one stands for the whole period, and composing that with itself
doubles the horizon (structure-preserving doubling: Chu, Fan, Lin and Wang, 2004). No A is inverted.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.values import blaming, read_numbers
from periodic_rg_ros.model.feedback import periodic_matrices, require_open_plant
from periodic_rg_ros.model.model import Model

# How far a weight, scaled to a unit diagonal, may be from symmetric or definite: room for rounding.
WEIGHT_TOLERANCE = 1e-9
# A closed-loop multiplier this near the unit circle is a mode on it that the gains left alone.
MULTIPLIER_TOLERANCE = 1e-9
# 2^40 periods outlast any mode that is MULTIPLIER_TOLERANCE inside the circle.
_DOUBLINGS = 40
# Plain Riccati sweeps afterwards. They contract, so they remove what rounding the doubling left.
_SWEEPS = 3


class _Riccati(NamedTuple):
    A: Array
    G: Array
    H: Array


def periodic_lqr(plant: Model, Q: Any, R: Any) -> Array:
    """The gains K_k, of shape (N, m, n), for which u = -K_k x minimises sum x' Q_k x + u' R_k u.

    `Q` and `R` are one matrix for all timeslots, one a timeslot, or a number (times I).
    """
    if not isinstance(plant, Model):
        raise ModelError("plant: is no Model. Give Model(A=..., B=...).")
    require_open_plant(plant.B, plant.input_delay)
    A, B = plant.A, plant.B
    Q = _weight("Q", Q, plant.n_states, plant.period, definite=False)
    R = _weight("R", R, plant.n_inputs, plant.period, definite=True)
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            G = B @ np.linalg.solve(R, B.transpose(0, 2, 1))
            horizon = reduce(_compose, map(_Riccati, A, G, Q))
            for _ in range(_DOUBLINGS):
                horizon = _compose(horizon, horizon)
            K = _sweep(A, B, Q, R, horizon.H)
            radius = np.abs(np.linalg.eigvals(reduce(np.matmul, (A - B @ K)[::-1]))).max()
    except np.linalg.LinAlgError:
        radius = np.inf
    if not radius < 1 - MULTIPLIER_TOLERANCE:
        left = f" (a multiplier of size {radius:.6g} remains)" if np.isfinite(radius) else ""
        raise ModelError(
            f"no regulator stabilises the plant{left}. Every mode on or outside the unit circle "
            "must be reached by B and weighted by Q: check B, and give Q more entries."
        )
    return K


def _compose(early: _Riccati, late: _Riccati) -> _Riccati:
    coupling = np.eye(len(early.A)) + early.G @ late.H
    A, G = np.hsplit(np.linalg.solve(coupling, np.hstack([early.A, early.G])), 2)
    return _Riccati(
        A=late.A @ A,
        G=_symmetric(late.G + late.A @ G @ late.A.T),
        H=_symmetric(early.H + early.A.T @ late.H @ A),
    )


def _sweep(A: Array, B: Array, Q: Array, R: Array, P: Array) -> Array:
    """The gains of every timeslot, backwards from the cost-to-go at the end of the period."""
    K = np.empty_like(B.transpose(0, 2, 1), order="C")
    for k in _SWEEPS * list(reversed(range(len(A)))):
        K[k] = np.linalg.solve(R[k] + B[k].T @ P @ B[k], B[k].T @ P @ A[k])
        closed = A[k] - B[k] @ K[k]
        P = _symmetric(Q[k] + K[k].T @ R[k] @ K[k] + closed.T @ P @ closed)
    return K


def _symmetric(X: Array) -> Array:
    return (X + X.T) / 2


def _weight(key: str, value: Any, size: int, period: int, definite: bool) -> Array:
    with blaming(key):
        first, *others = read_numbers(value).parts
    if not others and first.ndim == 0:
        value = np.diag(np.full(size, first))
    weights = periodic_matrices(key, value, (size, size), period)
    roots = np.sqrt(np.abs(np.einsum("kii->ki", weights)))
    roots[roots == 0] = 1
    unit = weights / roots[:, :, None] / roots[:, None, :]
    lopsided = np.abs(unit - unit.transpose(0, 2, 1)).max(axis=(1, 2)) > WEIGHT_TOLERANCE
    least = WEIGHT_TOLERANCE if definite else -WEIGHT_TOLERANCE
    for slot in np.flatnonzero(lopsided | (np.linalg.eigvalsh(unit)[:, 0] < least))[:1]:
        kind = "definite" if definite else "semidefinite"
        raise ModelError(
            f"{key}: is not symmetric and positive {kind} in timeslot {slot}. "
            "Give, for one, a diagonal matrix of positive weights."
        )
    return weights
