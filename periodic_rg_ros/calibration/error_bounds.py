"""From the worst errors that were seen to bounds on those that were not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.calibration.prediction_errors import Errors
from periodic_rg_ros.calibration.record import Record
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.model import Model

# A bound is this many times the worst error seen. The states' bounds cost no range, and only set
# off the alarm, so they get more.
Y_FACTOR, X_FACTOR = 1.5, 2.0
# A timeslot shares its worst with those within this share of the period, or as many as it takes
# to pool this many ticks: errors change smoothly over the period, and the worst ones are rare.
_NEIGHBOURS, _POOLED_TICKS = 0.05, 1000
_ELSEWHERE = 0.15  # this share of an output's worst error may come in any timeslot, on either side
_ROUNDING = 1e-12  # of a signal's size
_LINEAR = 1e-6  # of how far a signal moved
_DIGITS = 3


@dataclass(frozen=True)
class ErrorBounds:
    """The model's keys of these names."""

    y_error_min: Array
    y_error_max: Array
    x_step_error: Array
    x_drift_error: Array

    def used_by(self, errors: Errors) -> Array:
        """For each output, the largest share of its bound that any of these errors takes."""
        bounds = np.array([self.y_error_max, -self.y_error_min])
        seen = np.nan_to_num([errors.y_over, errors.y_under])
        shares = np.divide(seen, bounds, out=np.zeros_like(seen), where=bounds > 0)
        worst: Array = shares.max(axis=(0, 1), initial=0.0)
        return worst

    def is_rounding(self, record: Record) -> bool:
        """Whether the plant was as good as linear, so that nothing is gained by confining it."""
        pairs = (
            (self.x_drift_error, record.x),
            (self.y_error_max - self.y_error_min, record.y[:, 0]),
        )
        for bounds, values in pairs:
            spread = np.fmax.reduce(values) - np.fmin.reduce(values)
            if (bounds.max(axis=0) > _LINEAR * spread)[spread > 0].any():
                return False
        return bool((np.fmax.reduce(record.u) > np.fmin.reduce(record.u)).all())


def error_bounds(model: Model, errors: Errors, ticks: int, pooling: Array | int = 1) -> ErrorBounds:
    """Bounds for errors measured over so many ticks.

    They are no less than the model's own, for which the errors were measured. Each output pools
    `pooling` times as many timeslots as usual.
    """
    N = model.period
    either_side = max(math.ceil(_NEIGHBOURS * N), math.ceil((_POOLED_TICKS * N / ticks - 1) / 2))

    def pooled(
        worst: Array, names: tuple[str, ...], needed: Array | bool, trim: Array, times: Array | int
    ) -> Array:
        known = np.where(np.isnan(worst), -np.inf, worst)
        widths = np.minimum(2 * either_side * np.broadcast_to(times, len(names)) + 1, N)
        most = np.column_stack(
            [
                maximum_filter1d(known[:, i], int(width), mode="wrap")
                for i, width in enumerate(widths)
            ]
        )
        for k, i in np.argwhere(np.isinf(most) & needed)[:1]:
            raise InputError(
                f"The runs never show {names[i]} in or near timeslot {k} while the model keeps "
                "its limits, so its error there is not known. Record it over whole periods, with "
                "references that the limits allow."
            )
        floored: Array = np.maximum(most, _ROUNDING * np.abs(trim).max(axis=0))
        return floored

    in_S = np.array([rows.any(axis=0) for rows in model.S])
    limited = np.isfinite(model.y_min) | np.isfinite(model.y_max) | in_S
    over, under = (
        pooled(side, model.output_names, limited, model.y_trim, pooling)
        for side in (errors.y_over, errors.y_under)
    )
    step, drift = (
        pooled(worst, model.state_names, True, model.x_trim, 1)
        for worst in (errors.x_step, errors.x_drift)
    )
    least = _ELSEWHERE * np.fmax.reduce(errors.y_anywhere, axis=0, initial=0.0)
    below = _rounded_up(Y_FACTOR * np.maximum(under, least))
    above = _rounded_up(Y_FACTOR * np.maximum(over, least))
    return ErrorBounds(
        np.minimum(0.0 - below, model.y_error_min),
        np.maximum(above, model.y_error_max),
        _rounded_up(X_FACTOR * step),
        _rounded_up(X_FACTOR * drift),
    )


def half_way(model: Model, bounds: ErrorBounds) -> Model:
    """The model with its limits pulled in by half of these bounds, and by half their room at most.

    Errors measured up to the real limits overstate those of a governor that stops short of them.
    Measured again for this model, they serve any governor that keeps at least as far in.
    """
    down, up = np.maximum([model.y_trim - model.y_min, model.y_max - model.y_trim], 0.0)
    return model.replace(
        y_error_min=0.0 - _rounded_up(np.minimum(-bounds.y_error_min, down) / 2),
        y_error_max=_rounded_up(np.minimum(bounds.y_error_max, up) / 2),
    )


def _rounded_up(bounds: Array) -> Array:
    """To a few digits, since people read and edit them."""
    raised = bounds * (1 + 5 * 10.0**-_DIGITS)
    return np.reshape([float(f"{each:.{_DIGITS}g}") for each in raised.ravel()], bounds.shape)
