"""The limits on the outputs, as rows of a polytope with names."""

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.model.model import Model


def output_limits(model: Model, k: int) -> tuple[Array, Array, tuple[str, ...]]:
    """Every finite limit on y in timeslot `k`, as absolute rows S y <= s, and a name for each.

    Each output's upper limit comes before its lower one, and the rows of the model's S come last.
    """
    k %= model.period
    p = model.n_outputs
    box = np.zeros((2 * p, p))
    box[0::2], box[1::2] = np.eye(p), 0.0 - np.eye(p)
    S = np.vstack([box, model.S[k]])
    s = np.concatenate(
        [np.column_stack([model.y_max[k], 0.0 - model.y_min[k]]).ravel(), model.s[k]]
    )
    names = []
    for name, lower, upper in zip(model.output_names, model.y_min[k], model.y_max[k], strict=True):
        names += [f"{name} <= {upper:g}", f"{name} >= {lower:g}"]
    for row, bound in zip(model.S[k], model.s[k], strict=True):
        names.append(f"{_combination(row, model.output_names)} <= {bound:g}")
    kept = np.flatnonzero(np.isfinite(s) & (S.any(axis=1) | (s < 0)))  # zero rows are padding
    return S[kept], s[kept], tuple(names[index] for index in kept)


def _combination(row: Array, names: tuple[str, ...]) -> str:
    """A row as a sum, such as "0.5 x - y"."""
    text = ""
    for weight, name in zip(row.tolist(), names, strict=True):
        if weight:
            sign = (" - " if weight < 0 else " + ") if text else ("-" if weight < 0 else "")
            text += sign + (name if abs(weight) == 1 else f"{abs(weight):g} {name}")
    return text or "0"
