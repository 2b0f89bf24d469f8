"""The periodic system seen once a period (Section II), and its steady state (Section III)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import ROUNDING, UNIT_CIRCLE


@dataclass(frozen=True)
class Lifted:
    """z(t + N) = Phi z(t), and one period's limits L z <= g, with z taken in timeslot 0.

    Held for ever, theta brings the state to X theta and the limits' rows to Gamma theta.
    """

    Phi: Array
    L: Array
    X: Array
    Gamma: Array

    @property
    def Phi_s(self) -> Array:
        return self.Phi[: len(self.X), : len(self.X)]

    def in_rooms(self, room: Array) -> "Lifted":
        each = room.reshape(-1, 1)
        return Lifted(self.Phi, self.L / each, self.X, self.Gamma / each)


def multipliers(A: Array) -> NDArray[np.complex128]:
    """The eigenvalues of the monodromy matrix A_{N-1} ... A_0, largest first."""
    Phi = np.eye(A.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        for A_k in A:
            Phi = A_k.dot(Phi)
    if not np.isfinite(Phi).all():
        return np.full(len(Phi), complex(np.inf))
    values = np.linalg.eigvals(Phi).astype(np.complex128)
    return values[np.argsort(-np.abs(values), kind="stable")]


def require_stable(A: Array) -> float:
    """Assumption A2. Returns the size of the largest multiplier."""
    largest = complex(multipliers(A)[0])
    if abs(largest) < 1 - UNIT_CIRCLE:
        return abs(largest)
    shown = f"{largest:.8g}" if largest.imag else f"{largest.real:.8g}"
    raise SetsError(
        f"The loop is not asymptotically stable: the monodromy matrix has the multiplier {shown}, "
        f"of size {abs(largest):.8g}, and every multiplier must lie inside the unit circle. "
        "Give the closed loop, in discrete time: stabilise the plant first (Model.close_loop), "
        "and discretise a continuous one (Model.from_continuous)."
    )


def transitions(system: System) -> Array:
    """P_0 .. P_N, where s(k) = P_k z(0)."""
    n = system.n_states
    P = np.zeros((system.period + 1, n, system.size))
    P[0, :, :n] = np.eye(n)
    for k in range(system.period):
        np.dot(system.A[k], P[k], out=P[k + 1])
        P[k + 1, :, system.columns(k)] += system.B[k]
    return P


def lift(system: System) -> Lifted:
    """Equations (3) and (6), and the steady-state map (14)."""
    n = system.n_states
    P = transitions(system)
    L = system.Gx @ P[:-1]
    for k in range(system.period):
        L[k, :, system.columns(k)] += system.Gv[k]
    L = L.reshape(-1, system.size)
    Phi = np.eye(system.size)
    Phi[:n] = P[-1]

    Phi_s, Phi_c = Phi[:n, :n], Phi[:n, n:]
    inverse = np.linalg.inv(np.eye(n) - Phi_s)
    X = inverse @ Phi_c
    X += inverse @ (Phi_c + Phi_s @ X - X)  # one refinement makes X good in any units
    Gamma = L[:, :n] @ X + L[:, n:]
    # A gain that is zero in theory, such as a speed's, must not come out as 1e-17: that would
    # pass for a real limit on a far-away v.
    X_size = np.abs(inverse) @ (np.abs(Phi_s) @ np.abs(X) + np.abs(Phi_c))
    Gamma[np.abs(Gamma) <= ROUNDING / 10 * (np.abs(L[:, :n]) @ X_size + np.abs(L[:, n:]))] = 0.0
    return Lifted(Phi, L, X, Gamma)
