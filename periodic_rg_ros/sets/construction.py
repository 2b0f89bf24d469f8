"""From a system to Omega_0: scale the limits, find the steady-state set, run Algorithm 1."""

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.adjustable import with_adjustable_rows
from periodic_rg_ros.sets.admissible import algorithm_1
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.lifting import lift
from periodic_rg_ros.sets.progress import Progress, Report
from periodic_rg_ros.sets.rows_ahead import RowsAhead
from periodic_rg_ros.sets.scale import Lengths, limit_lengths
from periodic_rg_ros.sets.steady import input_rows, steady_set
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import ROUNDING, rounding_guard
from periodic_rg_ros.sets.uncertainty import Uncertainty

# With no margin the set would not be finitely determined. So a limit with next to no room keeps
# this share of its scale, the least that the solver can tell from none, or this many guards.
_BARE_MARGIN, _BARE_GUARDS = 1e-6, 10
_MOST_GUARD = 1e-3  # beyond this, rounding alone would take a visible share of a limit


def first_set(
    system: System,
    input_names: tuple[str, ...],
    options: SetOptions,
    decay: float,
    report: Report,
    adjustable: Indices | None = None,
) -> FirstSet:
    """Omega_0 of a system in the user's units, whose slowest multiplier has size `decay`."""
    if np.isinf(np.concatenate([system.g.ravel(), *system.theta_bounds()])).all():
        raise SetsError("The model has no limit to keep. Give y_min, y_max, S, v_min or v_max.")
    report(Progress("lifting", 0, system.g.size))
    lifted = lift(system)
    report(Progress("scaling", 0, system.g.size))
    lengths = limit_lengths(system, lifted, decay)
    system, lifted = system.in_scales(lengths.scale), lifted.in_scales(lengths.scale)
    margin, promised = margins(system, lifted.Gamma, lengths, options.epsilon)

    uncertainty = Uncertainty(system, lifted, report)
    least = float(margin[margin > 0].min(initial=options.epsilon))
    pushed, error = uncertainty.steady_parts(least, decay, report)
    report(Progress("finding the steady states", 0, system.g.size))
    inputs = input_rows(system, lengths.inputs, input_names)
    steady, centre = steady_set(system, lifted.Gamma, margin.ravel(), pushed + error, inputs)

    ahead = RowsAhead(system, lifted, uncertainty, steady, centre, decay)
    guard = guard_for(system, np.abs(lifted.L) @ np.abs(ahead.centre))
    rows = algorithm_1(ahead, options.minimal, report)
    h = rows.h + input_allowance(system, rows.origin, guard)
    reserve = pushed.reshape(margin.shape)
    first = FirstSet(
        rows.H, h, rows.origin, lengths.scale, margin, promised, reserve, guard, centre
    )
    if adjustable is None or not len(adjustable):
        return first
    parts = system, lifted, uncertainty, steady
    return with_adjustable_rows(first, adjustable, parts, options.epsilon, report)


def margins(system: System, Gamma: Array, lengths: Lengths, epsilon: float) -> tuple[Array, Array]:
    """What each steady-state row keeps free, and what is promised of it, for a system in scales."""
    # No choice of theta affects the other rows, so a margin on them would only refuse the model.
    moved = Gamma.any(axis=1).reshape(system.g.shape)
    promised = moved * epsilon * (lengths.room / lengths.scale)
    bare = max(_BARE_MARGIN, _BARE_GUARDS * rounding_guard(float(system.g_size.max())))
    return np.maximum(promised, moved * min(bare, epsilon)), promised


def input_allowance(system: System, origin: Indices, guard: float) -> Array:
    """The governor clips v to its limits, so it needs no guard there, and may reach them."""
    return np.where(origin >= 2 * system.g.size, guard + ROUNDING, 0.0)


def guard_for(system: System, centre_size: Array) -> float:
    """The rounding guard, given how large each limit's terms are at the set's centre."""
    sizes = system.g_size.ravel() + centre_size
    guard = rounding_guard(float(sizes.max()))
    if guard > _MOST_GUARD:
        raise SetsError(
            f"The room at {system.limit_names[int(sizes.argmax())]} is {sizes.max():.3g} times "
            "smaller than the numbers it is computed from, too fine for double precision. "
            "Write the model in deviations from its operating point."
        )
    return guard
