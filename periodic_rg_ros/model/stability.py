"""Whether a loop is stable, and if not, which of its states are at fault."""

import re

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, null_space, schur

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import ModelError, SetsError
from periodic_rg_ros.model.model import Model

# A multiplier this near the unit circle is on it: a rotation's come out as 1 +- 1e-16, and a
# mode this slow would need a billion periods to settle.
UNIT_CIRCLE = 1e-9
# Rounding splits the equal multipliers of a chain of integrators by about this much.
_CLUSTER = 1e-5
# Linearisation tools print four digits, and an angle acts on the forces a little, so an azimuth's
# multiplier is only near 1.
_NEAR_ONE = 0.05
_AZIMUTH = re.compile(r"azim|geaz|(?<![a-z])(psi|ψ)(?![a-z])|(rotor|crank|shaft).?(ang|pos)", re.I)
_SHARE = 0.1  # a state is named if it takes this much of the part that the leading one takes
_MOST_NAMED = 6
_UNSEEN = 1e-9  # a measurement this small, against the terms that it sums, is rounding


def multipliers(A: Array) -> NDArray[np.complex128]:
    """The eigenvalues of the monodromy matrix A_{N-1} ... A_0, largest first."""
    Phi = _monodromy(A)
    if not np.isfinite(Phi).all():
        return np.full(len(Phi), complex(np.inf))
    values = np.linalg.eigvals(Phi).astype(np.complex128)
    return values[np.argsort(-np.abs(values), kind="stable")]


def require_stable(model: Model) -> float:
    """Assumption A2. Returns the size of the largest multiplier."""
    largest = complex(multipliers(model.A)[0])
    if abs(largest) < 1 - UNIT_CIRCLE:
        return abs(largest)
    if model.n_measurements:
        require_detectable(model)
    shown = f"{largest:.8g}" if largest.imag else f"{largest.real:.8g}"
    raise SetsError(
        f"The loop is not asymptotically stable: the monodromy matrix has the multiplier {shown}, "
        f"of size {abs(largest):.8g}, and every multiplier must lie inside the unit circle. "
        f"{_culprits(model, largest)}"
        "Give the closed loop, in discrete time: stabilise the plant first (Model.close_loop), "
        "and discretise a continuous one (Model.from_continuous)."
    )


def require_detectable(model: Model) -> None:
    """Refuse a plant with a mode that neither dies out nor shows in a measurement."""
    Phi = _monodromy(model.A)
    if not np.isfinite(Phi).all():
        return
    Phi, (units, _) = matrix_balance(Phi, permute=False, separate=True)
    edge = _edge(Phi)
    T, V, count = schur(Phi, sort=lambda a, b: np.hypot(a, b) >= edge)
    if not count:
        return
    T, V = T[:count, :count], V[:, :count]
    path, size, rows = units[:, None] * V, units[:, None] * np.ones_like(V), []
    for A, C, error in zip(model.A, model.C_measured, model.measurement_error, strict=True):
        read = C[np.isfinite(error) & C.any(axis=1)]
        rows.append(read @ path / (np.abs(read) @ size).max(axis=1, keepdims=True))
        path = A @ path
        size = np.maximum(np.abs(path), units[:, None])
    seen = np.vstack(rows)
    hidden = _kernel(seen)
    for _ in range(count):  # keep the part that stays hidden in the next period too
        moved = T @ hidden / np.linalg.norm(T, 2)
        hidden = hidden @ _kernel(moved - hidden @ (hidden.T @ moved))
    if hidden.size:
        shape = np.abs(V @ hidden).max(axis=1)
        part = np.where(shape > _CLUSTER, _participation(Phi, edge), 0.0)
        states = _listed(model, part if part.any() else shape)
        raise ModelError(
            f"The plant is not detectable: a mode of {states} "
            "does not die out, and never shows in C_measured, so no observer can estimate it. "
            "Measure one of those states, or remove them from the model."
        )


def _monodromy(A: Array) -> Array:
    Phi = np.eye(A.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        for A_k in A:
            Phi = A_k.dot(Phi)
    return Phi


def _edge(Phi: Array) -> float:
    """The size from which a multiplier counts among those that do not die out."""
    sizes = np.abs(np.linalg.eigvals(Phi))
    return 1 - (_CLUSTER if sizes.max() >= 1 - UNIT_CIRCLE else UNIT_CIRCLE)


def _kernel(rows: Array) -> Array:
    """The directions that `rows`, which are of size 1 or else rounding, do not see."""
    if np.abs(rows).max(initial=0.0) <= _UNSEEN:
        return np.eye(rows.shape[1])
    root = np.linalg.qr(rows, mode="r")
    return np.asarray(null_space(root, _UNSEEN / np.linalg.norm(root, 2)))


def _participation(Phi: Array, least: float) -> Array:
    """Each state's part in the modes of size `least` or more, whatever its units.

    It is the diagonal of the projector onto those modes, which a repeated multiplier has too.
    """
    Phi = matrix_balance(Phi, permute=False)[0]
    bases = [schur(M, sort=lambda a, b: np.hypot(a, b) >= least)[1:] for M in (Phi, Phi.T)]
    right, left = (V[:, :count] for V, count in bases)
    part: Array = np.abs(np.einsum("ij,ji->i", right @ np.linalg.pinv(left.T @ right), left.T))
    return part


def _leading(part: Array) -> Indices:
    order = np.argsort(-part.round(6), kind="stable")
    return order[part[order] >= _SHARE * part.max()]


def _listed(model: Model, part: Array) -> str:
    names = [model.state_names[i] for i in _leading(part)]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _culprits(model: Model, largest: complex) -> str:
    """Sentences on the states of the largest multiplier's mode."""
    Phi = np.eye(model.n_states)
    for A_k in model.A:  # scaled as it goes, as the product itself may overflow
        Phi = A_k.dot(Phi)
        Phi /= np.abs(Phi).max() or 1.0
    part = _participation(Phi, (1 - _CLUSTER) * np.abs(np.linalg.eigvals(Phi)).max())
    text = f"That mode is mostly {_listed(model, part)}. "
    if abs(largest - 1) <= _NEAR_ONE:
        for i in _leading(part):
            if _is_azimuth(model, i):
                return text + (
                    f"{model.state_names[i]} looks like an azimuth, which goes round for ever. "
                    "The timeslot stands for it: remove its row and column from the matrices. "
                )
    if abs(largest - 1) <= _CLUSTER:
        return text + (
            "It is an integrator, which stays wherever it is left. Feed it back, or remove it if "
            "no limit depends on it, as with a wheel's angle or a rotor's azimuth. "
        )
    return text


def _is_azimuth(model: Model, i: int) -> bool:
    """Whether state i is named as one, or its trim makes one even turn, in radians or degrees."""
    if _AZIMUTH.search(model.state_names[i]):
        return True
    steps = np.abs(np.median(np.diff(model.x_trim[:, i]))) if model.period > 2 else 0.0
    return any(abs(steps * model.period / turn - 1) < _SHARE for turn in (2 * np.pi, 360))
