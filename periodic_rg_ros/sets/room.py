"""Each limit's room: the length of which epsilon, margins and tolerances are fractions.

The paper writes limits as S y <= 1 round the origin, so its room is the distance from the trim
to the limit. That stands wherever it makes sense. Where the trim is on or beyond a limit:

- a limit with an opposite one has half the width between the two;
- any other has the lesser of its distance from the trim and half the range that it takes over
  the admissible steady states;
- a limit through the trim with an endless range has no length of its own, and no room.

None of these depends on units, or on the order or the repetition of rows.
"""

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.sets.linear_programs import column_sizes, supports
from periodic_rg_ros.sets.system import System
from periodic_rg_ros.sets.tolerances import ROUNDING


def limit_rooms(system: System, Gamma: Array) -> Array:
    """The room of each row of `system.g`; zero where it has none."""
    real = np.isfinite(system.g)
    g = np.where(np.abs(system.g) <= ROUNDING * system.g_size, 0.0, system.g)
    if (g > 0).all():
        return np.where(real, g, 0.0)

    opposite = opposite_bounds(system, g)
    room = np.where((g > 0) & (opposite > 0), g, (g + opposite) / 2)
    alone = real & np.isinf(opposite)
    room[alone] = _lone_rooms(system, Gamma, g.ravel(), np.flatnonzero(alone))
    return np.where(real & (room > 0), room, 0.0)


def opposite_bounds(system: System, g: Array) -> Array:
    """For each limit a z <= g, the least b for which another of its timeslot says -a z <= b."""
    rows = np.concatenate([system.Gx, system.Gv, system.Gw], axis=2)
    rows = rows / column_sizes(rows.reshape(g.size, -1))
    norms = np.linalg.norm(rows, axis=2)
    lengths = np.where(norms > 0, norms, 1.0)
    bounds = np.empty(g.shape)
    for k, unit in enumerate(rows / lengths[:, :, None]):
        facing = unit @ unit.T < ROUNDING - 1
        bounds[k] = np.where(facing, g[k] / lengths[k], np.inf).min(axis=1) * lengths[k]
    return bounds


def _lone_rooms(system: System, Gamma: Array, g: Array, wanted: Indices) -> Array:
    low, high = system.theta_bounds()
    identity = np.eye(len(low))
    H, h = np.vstack([Gamma, identity, -identity]), np.concatenate([g, high, -low])
    kept = np.isfinite(h) & H.any(axis=1)
    H, h = H[kept], h[kept]
    norms = np.abs(H / column_sizes(H)).max(axis=1, initial=0.0)
    H, h = H / norms[:, None], h / norms
    h = h / (scale := float(np.abs(h).max(initial=0.0)) or 1.0)

    ends = supports(np.vstack([Gamma[wanted], -Gamma[wanted]]), H, h).reshape(2, -1)
    lengths = np.array([np.abs(g[wanted]), scale * ends.sum(axis=0) / 2])
    rooms = np.where(lengths > 0, lengths, np.inf).min(axis=0)
    return np.where(np.isfinite(rooms), rooms, 0.0)
