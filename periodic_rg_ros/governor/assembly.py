"""Which parts a governor is made of, for each kind of model.

Every uncertainty supplies the same two things: the bounds that a new v must keep, and a monitor
that says whether the plant is still one that they allow for.
"""

import re
import warnings
from typing import NamedTuple

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.governor.adjustable_limits import AdjustableLimits
from periodic_rg_ros.governor.decision import Decision
from periodic_rg_ros.governor.edge import Edge
from periodic_rg_ros.governor.estimated_bounds import EstimatedBounds
from periodic_rg_ros.governor.family_edge import FamilyEdge
from periodic_rg_ros.governor.family_monitor import FamilyMonitor
from periodic_rg_ros.governor.held_input import HeldInput
from periodic_rg_ros.governor.monitor import Monitor
from periodic_rg_ros.governor.observer import Observer
from periodic_rg_ros.governor.plan_decision import PlanDecision
from periodic_rg_ros.governor.planned_input import PlannedInput
from periodic_rg_ros.sets.family_tables import FamilyTables
from periodic_rg_ros.sets.sets import Sets, tables_of


class Parts(NamedTuple):
    decision: Decision
    monitor: Monitor | FamilyMonitor | Observer
    estimated: EstimatedBounds | None


def assemble(sets: Sets, law: str, weights: Array, horizon: int) -> Parts:
    model, tables, estimated = sets.model, tables_of(sets), None
    monitor: Monitor | FamilyMonitor | Observer
    if isinstance(tables, FamilyTables):
        edge: Edge = FamilyEdge(tables, law, weights, model.input_names)
        monitor = FamilyMonitor(model, tables)
    elif model.n_measurements:
        edge = Edge(tables, law, weights, model.input_names)
        estimated = EstimatedBounds(model, tables, edge)
        monitor, tables = estimated.observer, estimated.tables
    else:
        edge, monitor = Edge(tables, law, weights, model.input_names), Monitor(model, tables)
    if model.adjustable_limits:
        tables = AdjustableLimits(sets, tables, edge, weights).tables
    if horizon:
        _warn_if_unexplored(model.evidence, horizon)
        plan = PlannedInput(model, tables, law, weights, horizon, edge)
        return Parts(PlanDecision(tables, plan, edge, weights), monitor, estimated)
    held = HeldInput(tables, model.n_states, law, weights)
    return Parts(Decision(tables, held, edge, weights), monitor, estimated)


def _warn_if_unexplored(evidence: tuple[str, ...], horizon: int) -> None:
    """A plan drives the plant harder than a held input, so it may meet larger errors."""
    explored = re.search(r"of a simulator \(seed \d+, horizon (\d+)\)", " ".join(evidence))
    if explored and int(explored[1]) < horizon:
        warnings.warn(
            f"The error bounds were measured with a shorter horizon, {explored[1]}, and may be too "
            f"small for this one. Calibrate again with horizon={horizon}.",
            stacklevel=4,
        )
