"""The plants of a family: its members on one v_trim, and the convex mixes between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array, each_times
from periodic_rg_ros.model.keys import CALIBRATED_KEYS, KEYWORDS
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import periodic_response

_LINEAR = ("A", "B", "C", "D", "C_within", "D_within")
_BOUNDS = ("x_error", *CALIBRATED_KEYS)
_DISTURBED = ("E", "F", "F_within")


def on_one_input_trim(family: Model) -> tuple[Model, ...]:
    """The same plants, each round the orbit that it follows under the first member's v_trim.

    The governor holds v - v_trim, so only then does holding mean the same for all.
    """
    return tuple(
        member
        if (member.v_trim == family.v_trim).all()
        else _mix([member], np.ones(1), family.v_trim)
        for member in family.members
    )


def mixed(members: Sequence[Model], weights: Array) -> Model:
    """The plant whose next state and outputs are those of `members`, averaged by `weights`.

    Its trim is its own orbit under the first member's v_trim, which a stable mix always has.
    """
    used = np.flatnonzero(weights).tolist()
    return _mix([members[i] for i in used], weights[used], members[0].v_trim)


def _mix(members: Sequence[Model], weights: Array, v_trim: Array) -> Model:
    def mean(values: Sequence[Array]) -> Array:
        # As a change from the first, so that what all members share stays exact.
        return values[0] + np.tensordot(weights, np.array(values) - values[0], 1)

    base = members[0]
    keys: dict[str, Any] = {key: getattr(base, key) for key in KEYWORDS}
    keys |= {key: mean([getattr(one, key) for one in members]) for key in _LINEAR + _BOUNDS}
    keys |= _disturbances(members, weights)

    def answer(one: Model, trim: Array, C: Array, D: Array, x: Array) -> Array:
        return trim + each_times(C, x - one.x_trim) + each_times(D, v_trim - one.v_trim)

    ahead = [answer(m, np.roll(m.x_trim, -1, axis=0), m.A, m.B, base.x_trim) for m in members]
    x = base.x_trim + periodic_response(keys["A"], mean(ahead) - np.roll(base.x_trim, -1, axis=0))
    y = mean([answer(m, m.y_trim, m.C, m.D, x) for m in members])
    within = mean([answer(m, m.y_trim_within, m.C_within, m.D_within, x) for m in members])
    keys |= {"x_trim": x, "v_trim": v_trim, "y_trim": y, "y_trim_within": within}
    return Model(**keys, options=base.options)


def _disturbances(members: Sequence[Model], weights: Array) -> dict[str, Array]:
    """One w for all if they agree on its bounds. Otherwise each brings its share of its own."""
    first, bounds = members[0], ("w_min", "w_max")
    if all(np.array_equal(getattr(m, key), getattr(first, key)) for m in members for key in bounds):
        return {
            key: np.tensordot(weights, [getattr(m, key) for m in members], 1) for key in _DISTURBED
        }
    shares = np.repeat(weights, [member.n_disturbances for member in members])
    keys = {k: np.concatenate([getattr(m, k) for m in members], -1) for k in _DISTURBED + bounds}
    return keys | {key: keys[key] * shares for key in _DISTURBED}
