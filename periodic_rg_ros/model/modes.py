"""The modes that do not die out: which states they are made of, and whether a sensor sees them."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import matrix_balance, null_space, schur

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.model.monodromy import UNIT_CIRCLE, monodromy

# Rounding splits the equal multipliers of a chain of integrators by about this much.
CLUSTER = 1e-5
_SHARE = 0.1  # a state is named if it takes this much of the part that the leading one takes
_MOST_NAMED = 6
_UNSEEN = 1e-9  # a measurement this small, against the terms that it sums, is rounding


def require_detectable(A: Array, C: Array, error: Array, names: Sequence[str]) -> None:
    """Refuse a plant with a mode that neither dies out nor shows in a measurement."""
    Phi = monodromy(A)
    if not np.isfinite(Phi).all():
        return
    Phi, (units, _) = matrix_balance(Phi, permute=False, separate=True)
    edge = _edge(Phi)
    T, V, count = schur(Phi, sort=lambda a, b: np.hypot(a, b) >= edge)
    if not count:
        return
    T, V = T[:count, :count], V[:, :count]
    path, size, rows = units[:, None] * V, units[:, None] * np.ones_like(V), []
    for A_k, C_k, error_k in zip(A, C, error, strict=True):
        read = C_k[np.isfinite(error_k) & C_k.any(axis=1)]
        rows.append(read @ path / (np.abs(read) @ size).max(axis=1, keepdims=True))
        path = A_k @ path
        size = np.maximum(np.abs(path), units[:, None])
    seen = np.vstack(rows)
    hidden = _kernel(seen)
    for _ in range(count):  # keep the part that stays hidden in the next period too
        moved = T @ hidden / np.linalg.norm(T, 2)
        hidden = hidden @ _kernel(moved - hidden @ (hidden.T @ moved))
    if hidden.size:
        shape = np.abs(V @ hidden).max(axis=1)
        part = np.where(shape > CLUSTER, participation(Phi, edge), 0.0)
        states = listed(names, part if part.any() else shape)
        raise ModelError(
            f"The plant is not detectable: a mode of {states} "
            "does not die out, and never shows in C_measured, so no observer can estimate it. "
            "Measure one of those states, or remove them from the model."
        )


def _edge(Phi: Array) -> float:
    """The size from which a multiplier counts among those that do not die out."""
    sizes = np.abs(np.linalg.eigvals(Phi))
    return 1 - (CLUSTER if sizes.max() >= 1 - UNIT_CIRCLE else UNIT_CIRCLE)


def _kernel(rows: Array) -> Array:
    """The directions that `rows`, which are of size 1 or else rounding, do not see."""
    if np.abs(rows).max(initial=0.0) <= _UNSEEN:
        return np.eye(rows.shape[1])
    root = np.linalg.qr(rows, mode="r")
    return np.asarray(null_space(root, _UNSEEN / np.linalg.norm(root, 2)))


def participation(Phi: Array, least: float) -> Array:
    """Each state's part in the modes of size `least` or more, whatever its units.

    It is the diagonal of the projector onto those modes, which a repeated multiplier has too.
    """
    Phi = matrix_balance(Phi, permute=False)[0]
    bases = [schur(M, sort=lambda a, b: np.hypot(a, b) >= least)[1:] for M in (Phi, Phi.T)]
    right, left = (V[:, :count] for V, count in bases)
    part: Array = np.abs(np.einsum("ij,ji->i", right @ np.linalg.pinv(left.T @ right), left.T))
    return part


def leading(part: Array) -> Indices:
    """The states that take a part worth naming, the largest first."""
    order: Indices = np.argsort(-part.round(6), kind="stable")
    return order[: np.count_nonzero(part >= _SHARE * part.max())]


def listed(names: Sequence[str], part: Array) -> str:
    """The names of the leading states."""
    names = [names[i] for i in leading(part)]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
