"""Least squares for each timeslot, helped by its neighbours as far as the data bear that out.

A timeslot sees only one tick a period, and few of those follow a step. Most plants change smoothly
over the period, so slopes are pooled over a bell of timeslots. Its width is the one at which each
half of the record best predicts the other: none, for a plant that switches.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from periodic_rg_ros.arrays import Array, Indices, Mask

_NARROWEST, _WIDER = 0.35, 1.5  # the bell's first width, in timeslots, and the step to the next
_EXACT = 1e-11  # of an effect's sum of squares: a fit that leaves less has nothing to gain
_SINGULAR = 1e-13


def regress(
    causes: Array, effects: Array, weights: Array, slots: list[Indices], half: Mask
) -> Array:
    """For each timeslot and effect, its slope by each cause and then its offset.

    `slots` has the rows of each timeslot, and `half` marks one half of them.
    """
    N, q = len(slots), causes.shape[1]
    means = np.empty((N, q + effects.shape[1]))
    sums = np.empty((2, N, q, means.shape[1]))  # for each half, of causes times (causes, effects)
    squares = np.zeros(effects.shape[1])
    for k, rows in enumerate(slots):
        both = np.hstack([causes[rows], effects[rows]])
        means[k] = np.average(both, axis=0, weights=weights[rows] ** 2)
        both = (both - means[k]) * weights[rows, None]
        sums[:, k] = [both[part, :q].T @ both[part] for part in (half[rows], ~half[rows])]
        squares += (both[:, q:] ** 2).sum(axis=0)
    unit = np.sqrt(np.diagonal(sums.sum(axis=(0, 1))))
    sums /= unit[:, None] * np.append(unit, np.ones(effects.shape[1]))

    whole = sums.sum(axis=0)
    slopes = _slopes(whole, 0.0)
    exact = _explained(slopes, whole) >= (1 - _EXACT) * squares
    best = np.where(exact, np.inf, _foretold(sums, 0.0))
    width = _NARROWEST
    while width < N and N > 1:
        better = (score := _foretold(sums, width)) > best
        slopes[:, :, better], best[better] = _slopes(whole, width)[:, :, better], score[better]
        width *= _WIDER
    slopes = (slopes / unit[:, None]).transpose(0, 2, 1)
    offsets = means[:, q:, None] - slopes @ means[:, :q, None]
    return np.concatenate([slopes, offsets], axis=2)


def _slopes(sums: Array, width: float) -> Array:
    q = sums.shape[1]
    pooled = gaussian_filter1d(sums, width, axis=0, mode="wrap") if width else sums
    slopes: Array = np.linalg.pinv(pooled[:, :, :q], _SINGULAR) @ pooled[:, :, q:]
    return slopes


def _explained(slopes: Array, sums: Array) -> Array:
    """How much of each effect's sum of squares the slopes take away."""
    q = sums.shape[1]
    taken: Array = (slopes * (2 * sums[:, :, q:] - sums[:, :, :q] @ slopes)).sum(axis=(0, 1))
    return taken


def _foretold(halves: Array, width: float) -> Array:
    one, other = halves
    return _explained(_slopes(one, width), other) + _explained(_slopes(other, width), one)
