"""What whole periods of x+ = A_k x do: the multipliers, periodic solutions, and sums for ever."""

import numpy as np
from numpy.typing import NDArray

from periodic_rg_ros.arrays import Array

# A multiplier this near the unit circle is on it: a rotation's come out as 1 +- 1e-16, and a
# mode this slow would need a billion periods to settle.
UNIT_CIRCLE = 1e-9
_DOUBLINGS = 48  # 2^48 periods outlast a mode a hundred times slower still


def monodromy(A: Array) -> Array:
    """A_{N-1} ... A_0, which may overflow."""
    Phi = np.eye(A.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        for A_k in A:
            Phi = A_k.dot(Phi)
    return Phi


def multipliers(A: Array) -> NDArray[np.complex128]:
    """The eigenvalues of the monodromy matrix A_{N-1} ... A_0, largest first."""
    Phi = monodromy(A)
    if not np.isfinite(Phi).all():
        return np.full(len(Phi), complex(np.inf))
    values = np.linalg.eigvals(Phi).astype(np.complex128)
    return values[np.argsort(-np.abs(values), kind="stable")]


def largest_multiplier(A: Array) -> float:
    """Its size: the share of a transient that a period leaves, in the long run."""
    return float(abs(multipliers(A)[0]))


def periodic_response(A: Array, push: Array) -> Array:
    """The periodic solution of x(k+1) = A_k x(k) + push_k, with the timeslot first."""
    Phi, end = np.eye(A.shape[1]), np.zeros(push.shape[1:])
    for A_k, push_k in zip(A, push, strict=True):
        Phi, end = A_k @ Phi, A_k @ end + push_k
    x = np.empty(push.shape)
    x[0] = np.linalg.solve(np.eye(len(Phi)) - Phi, end)
    for k in range(len(A) - 1):
        x[k + 1] = A[k] @ x[k] + push[k]
    return x


def gramian(Phi: Array, W: Array) -> Array:
    """The sum of Phi^j W Phi'^j over all j >= 0. W may be a stack of matrices."""
    for _ in range(_DOUBLINGS):  # each doubles the periods summed
        W, Phi = W + Phi @ W @ Phi.T, Phi @ Phi
    return W
