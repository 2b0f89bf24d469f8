"""A proof of finished sets that takes nothing on trust from their computation.

It starts from the model's own matrices and from `Sets.halfspaces`, which is what the governor
evaluates. For each timeslot it shows that the set keeps the limits, and that it maps into the
next set, whatever the disturbance. By induction the limits then hold for ever.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.limits import Outputs, all_limits, all_outputs
from periodic_rg_ros.model.stability import require_stable
from periodic_rg_ros.sets.adjustable import adjustable_limits, by_row, steady_clearance
from periodic_rg_ros.sets.containment import excess, is_empty
from periodic_rg_ros.sets.family_tables import Candidate, FamilyTables
from periodic_rg_ros.sets.lifting import lift
from periodic_rg_ros.sets.progress import Progress, Report, silent
from periodic_rg_ros.sets.scale import Lengths, limit_lengths
from periodic_rg_ros.sets.sets import Sets, tables_of, trim_of_z
from periodic_rg_ros.sets.system import augment
from periodic_rg_ros.sets.tolerances import rounding_guard

# Rows are in scales. Limits on v are stored one guard wide, and certificates carry rounding of
# their own, so a residual of a few guards is no fault. Any real one is far larger.
_GUARDS_ALLOWED = 10
# The sets' guard also covers the size of their centre. It is believed up to this many times what
# the model alone calls for.
_MOST_GUARDS = 100
_LEAST_ROW, _MOST_ROW = 1e-3, 10.0  # rows are brought within these factors of the model's own
_TIGHTENED_BY = (0.5, 0.95)  # adjustable limits are proved at their widest, and at these settings
_SCOPES = {
    False: " That is for each member of the family. For a plant between them it is not proved.",
    True: " That is for every convex mix of the family's members, changing at any tick.",
}


@dataclass(frozen=True)
class Proof:
    """The outcome of `verify_sets`. Residuals are shares of a limit's scale; 0 is perfect."""

    ok: bool
    residual: float  # the worst: how far a point of a set can be beyond what it must keep
    tolerance: float
    slot: int  # the timeslot of the worst
    claim: str  # what is claimed there
    _measured: bool = False  # the model has calibrated bounds, which no proof can vouch for
    _scope: str = ""  # which plants of a family it is for

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        figures = f"worst residual {self.residual:.2g}, tolerance {self.tolerance:.2g}"
        if self.ok:
            proved = f"Proved: every set keeps the limits and maps into the next ({figures})."
            proved += self._scope
            return proved + self._measured * (
                " That is for the model, with each limit pulled in by its calibrated error. That "
                "the plant stays within that error is evidence from its runs, and is not proved."
            )
        return (
            f"NOT proved: in timeslot {self.slot} it is not true that {self.claim} ({figures}). "
            "Do not use these sets: compute them again."
        )


def verify_sets(sets: Sets, progress: Report | None = None) -> Proof:
    """Prove that, from any point of any of the sets, a held v keeps every limit for ever."""
    tables = tables_of(sets)
    if not isinstance(tables, FamilyTables):
        proofs = [_verify_one(each, progress) for each in (sets, *_tightened(sets))]
        return max(proofs, key=lambda proof: (not proof.ok, proof.residual))
    proofs = [
        _verify_one(_SetsOfCandidate(sets, each), progress) for each in tables.first.candidates
    ]
    index = max(range(len(proofs)), key=lambda i: (not proofs[i].ok, proofs[i].residual))
    worst, name = proofs[index], tables.first.candidates[index].name
    measured, scope = any(proof._measured for proof in proofs), _SCOPES[sets.model.varies]
    return replace(worst, claim=f"{worst.claim} under {name}", _measured=measured, _scope=scope)


def _tightened(sets: Sets) -> Iterator[Sets]:
    """The sets with each adjustable output's limits part of the way to a steady state."""
    model, tables = sets.model, tables_of(sets)
    first, limits = tables.first, adjustable_limits(model, tables.system.g.shape[1])
    free = (
        tables.system.g.ravel() - first.reserve.ravel() - lift(tables.system).Gamma @ first.centre
    )
    free = np.maximum(free - steady_clearance(first, sets.options.epsilon), 0.0)
    free = (free * first.scale.ravel())[limits.index]
    for output, share in product(np.unique(limits.output), _TIGHTENED_BY):
        low, high = np.full(model.n_outputs, -np.inf), np.full(model.n_outputs, np.inf)
        for sign in np.unique(limits.sign[limits.output == output]):
            side = (limits.output == output) & (limits.sign == sign)
            (high if sign > 0 else low)[output] = sign * (limits.stated - share * free)[side].max()
        tighter = model.replace(
            y_min=np.maximum(model.y_min, low), y_max=np.minimum(model.y_max, high)
        )
        h = first.h - by_row(first, limits.lowering(low, high, first.scale))
        yield Sets(tighter, sets.options, augment(tighter, sets.options), replace(first, h=h))


class _SetsOfCandidate(Sets):
    """What one plant of a family must keep to: all its sets if it varies, and else its own."""

    def __init__(self, family: Sets, candidate: Candidate) -> None:
        self.model, self.options, self._tables = candidate.model, family.options, candidate.tables
        if family.model.varies:
            error = np.max([member.x_error for member in family.model.members], axis=0)
            self.model = self.model.replace(x_error=error)
            vars(self).update(halfspaces=family.halfspaces)


def _verify_one(sets: Sets, progress: Report | None) -> Proof:
    report, N = progress or silent, tables_of(sets).system.period
    # Every length is taken from the model again: those that came with the sets may be the fault.
    system, outputs = augment(sets.model, sets.options), all_outputs(sets.model)
    lengths = limit_lengths(system, lift(system), require_stable(sets.model))
    needed = rounding_guard(float((system.g_size / lengths.scale).max()))
    tolerance = _GUARDS_ALLOWED * min(tables_of(sets).first.guard, _MOST_GUARDS * needed)
    worst = (0.0, 0, "the set keeps the limits")
    H_next, h_next = _true_set(sets, 0, lengths)
    if is_empty(H_next, h_next):
        return Proof(False, np.inf, tolerance, 0, "the set has a point in it")
    for k in range(N - 1, -1, -1):
        H, h = _true_set(sets, k, lengths)
        limits, bounds, names = _limits(sets, k, outputs, lengths)
        step, push = _step(sets, k)
        a = np.vstack([limits, H_next @ step])
        b = np.concatenate([bounds, h_next - push(H_next)])
        tick = partial(report, Progress("proving", N - 1 - k, len(h)))
        residuals = excess(H, h, a, b, tolerance, tick, len(bounds))
        if len(b) and residuals.max() > worst[0]:
            i = int(residuals.argmax())
            claim = f"keeps {names[i]}" if i < len(names) else "maps into the next one"
            worst = (float(residuals[i]), k, f"the set {claim}")
        H_next, h_next = H, h
    return Proof(worst[0] <= tolerance, worst[0], tolerance, *worst[1:], bool(system.g_band.any()))


def _true_set(sets: Sets, k: int, lengths: Lengths) -> tuple[Array, Array]:
    """Where the true state can be, from its trim, once an estimate in Omega_k is accepted."""
    H, h = sets.halfspaces(k)
    error = np.abs(H[:, : sets.model.n_states]) @ sets.model.x_error
    h = h - H @ trim_of_z(sets, k) + error
    seen = lengths.gains > 0
    sizes = (np.abs(H[:, seen]) / lengths.gains[seen]).max(axis=1, initial=0.0)
    whole = np.maximum(sizes, np.abs(h))
    divisor = np.maximum(np.minimum(whole / _LEAST_ROW, 1.0), sizes / _MOST_ROW)
    divisor[whole == 0] = 1.0
    return H / divisor[:, None], h / divisor


def _selectors(sets: Sets, k: int) -> tuple[Array, Array]:
    """The matrices that pick x, and the queue (pending inputs, then this v), out of z."""
    model, system = sets.model, tables_of(sets).system
    z = np.eye(system.size)
    queue = np.vstack([z[model.n_states : system.n_states], z[system.columns(k)]])
    return z[: model.n_states], queue


def _worst(sets: Sets, k: int, gain: Array) -> Array:
    most: Array = np.maximum(gain * sets.model.w_min[k], gain * sets.model.w_max[k]).sum(axis=1)
    return most


def _limits(sets: Sets, k: int, y: Outputs, lengths: Lengths) -> tuple[Array, Array, list[str]]:
    """Timeslot k's limits on y and on the v computed in it, as rows on z."""
    model, m = sets.model, sets.model.n_inputs
    x, queue = _selectors(sets, k)
    S, s, output_names = all_limits(model, k)
    unit = lengths.scale[k, : len(s)]
    error = np.maximum(S * y.y_error_min[k], S * y.y_error_max[k]).sum(axis=1)
    rows = [S @ (y.C[k] @ x + y.D[k] @ queue[:m]) / unit[:, None]]
    bounds = [(s - S @ y.y_trim[k] - error - _worst(sets, k, S @ y.F[k])) / unit]
    names = list(output_names)

    acts = (k + model.input_delay) % model.period
    for i, name in enumerate(model.input_names):
        v = queue[i - m]
        for sign, limit in ((1.0, model.v_max[acts, i]), (-1.0, model.v_min[acts, i])):
            if np.isfinite(limit):
                scale = sign / (v[-len(lengths.inputs) :] @ lengths.inputs)
                rows.append(scale * v[None])
                bounds.append(np.array([scale * (limit - model.v_trim[acts, i])]))
                names.append(f"{name} {'<=' if sign > 0 else '>='} {limit:g}")
    return np.vstack(rows), np.concatenate(bounds), names


def _step(sets: Sets, k: int) -> tuple[Array, Callable[[Array], Array]]:
    """z+ = step z with theta held, and the most that a disturbance adds to rows on z+."""
    model, n, m = sets.model, sets.model.n_states, sets.model.n_inputs
    x, queue = _selectors(sets, k)
    step = np.eye(x.shape[1])
    step[:n] = model.A[k] @ x + model.B[k] @ queue[:m]
    step[n : n + len(queue) - m] = queue[m:]
    return step, lambda rows: _worst(sets, k, rows[:, :n] @ model.E[k])
