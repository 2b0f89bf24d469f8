"""Algorithm 1: the rows of Omega_0, with or without inputs (Theorems 1 and 2)."""

import numpy as np

from periodic_rg_ros.arrays import Indices
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.sets.horizon import Horizon, Rows
from periodic_rg_ros.sets.linear_programs import deepest
from periodic_rg_ros.sets.progress import Progress, Report
from periodic_rg_ros.sets.redundancy import Tick, against, among
from periodic_rg_ros.sets.room import opposite_bounds
from periodic_rg_ros.sets.simplex import Verdict
from periodic_rg_ros.sets.tolerances import SOLVER

# These two make the computation end. Either is minutes of work, and far beyond a set that a
# governor could check in one tick.
MAX_ROWS = 50_000
MAX_PERIODS = 1_000_000
# Short periods are taken several at a time, to fill the solver's batches.
_LEAST_BLOCK, _MOST_BLOCK = 32, 4096
# With this few held inputs most steady-state rows are redundant, and cheap to prune beforehand.
_FEW_INPUTS = 4


def algorithm_1(horizon: Horizon, minimal: bool, report: Report) -> Rows:
    """Add each period's limits that the set does not imply, until a period adds none.

    From then on the set maps into itself, so every later limit is implied too. The same goes for
    each limit alone: once earlier rows imply it, their successors imply its successor.
    """
    kept = horizon.steady
    on_theta = kept.a[:, kept.a.any(axis=0)]
    if minimal and 0 < on_theta.shape[1] <= _FEW_INPUTS:
        kept = kept[among(on_theta, kept.b, lambda _done: None) < Verdict.TOUCHING]
    while horizon.rows_a_period:
        done = horizon.periods
        tick = _constant(report, Progress("looking ahead", done * horizon.system.period, len(kept)))
        tick(0)
        block = horizon.next(_block_periods(horizon))
        if done:  # the steady-state rows alone imply next to nothing
            verdict = against(kept.a, kept.b, block.a, block.b, tick)
            implied = (verdict >= Verdict.TOUCHING) | horizon.settled(block)
            horizon.retire(block.origin[implied])
            block = block[~implied]
            _require_determined(horizon, block, verdict[~implied])
        kept = kept + block if minimal else _add_in_turn(kept, block, tick)
        _require_within_bounds(horizon, kept)
    _require_interior(horizon, kept)
    return _pruned(horizon, kept, report) if minimal else kept


def _constant(report: Report, progress: Progress) -> Tick:
    return lambda _done: report(progress)


def _block_periods(horizon: Horizon) -> int:
    rows = horizon.rows_a_period
    few = min(_LEAST_BLOCK // rows, max(horizon.periods, _LEAST_BLOCK // 4))
    return max(1, few, min(horizon.periods // 2, _MOST_BLOCK // rows))


def _add_in_turn(kept: Rows, block: Rows, tick: Tick) -> Rows:
    """Step 3 to the letter: each row is tested against all that were kept before it."""
    for i in range(len(block)):
        row = block[i : i + 1]
        if against(kept.a, kept.b, row.a, row.b, tick)[0] < Verdict.TOUCHING:
            kept = kept + row
    return kept


def _pruned(horizon: Horizon, rows: Rows, report: Report) -> Rows:
    verdict = among(rows.a, rows.b, lambda done: report(Progress("pruning", done, len(rows))))
    rows, verdict = rows[verdict < Verdict.TOUCHING], verdict[verdict < Verdict.TOUCHING]
    last = rows.period == rows.period.max(initial=0)
    _require_determined(horizon, rows[last], verdict[last])
    return rows


def _require_determined(horizon: Horizon, latest: Rows, verdict: Indices) -> None:
    """Refuse once only enormous states break a one-sided limit: larger ones always will."""
    if not len(latest) or latest.period[0] <= horizon.n_states or (verdict != Verdict.FAR).any():
        return
    one_sided = np.isinf(opposite_bounds(horizon.system)).ravel()[latest.origin]
    if one_sided.any():
        limit = horizon.system.limit_at(latest.origin[one_sided][0])
        raise SetsError(
            f"The set is not finitely determined: it is unbounded, and after {latest.period[0]} "
            f"periods ever larger states still break {limit}. "
            "The limits must bound the outputs (assumption A4). Give that output a limit on its "
            "other side too. It may be far away, but under 1e20, which means no limit."
        )


def _require_within_bounds(horizon: Horizon, kept: Rows) -> None:
    if len(kept) > MAX_ROWS or horizon.periods > MAX_PERIODS:
        raise SetsError(
            f"The set had not converged after {horizon.periods} periods and {len(kept)} rows "
            f"(the most allowed is {MAX_PERIODS} periods and {MAX_ROWS} rows). The "
            f"slowest multiplier has size {horizon.decay:.10g}. Raise epsilon, damp that mode, "
            "sample more slowly, or limit every output on both sides."
        )


def _require_interior(horizon: Horizon, rows: Rows) -> None:
    """A steady state that lies on a limit can squeeze the set flat, leaving no way to move."""
    on_limit = (rows.b < SOLVER) & rows.a.any(axis=1)
    if not on_limit.any():
        return
    best = deepest(rows.a, rows.b, np.linalg.norm(rows.a, axis=1), most=1.0)
    if best is None or best.value < SOLVER:
        limit = horizon.system.limit_at(rows.origin[on_limit][0])
        raise SetsError(
            f"Every steady state lies on {limit}, and the least motion swings across it, so the "
            "set has no interior (assumption A4). Move that limit away from the steady state."
        )
