"""Calibration from records: bounds from three quarters of them, checked on the rest."""

import warnings
from typing import Any

import numpy as np

from periodic_rg_ros.arrays import Array
from periodic_rg_ros.calibration.error_bounds import ErrorBounds, error_bounds, half_way
from periodic_rg_ros.calibration.evidence import basis, losses
from periodic_rg_ros.calibration.prediction_errors import memory, prediction_errors
from periodic_rg_ros.calibration.record import Record, ages, join
from periodic_rg_ros.calibration.reference_range import ReferenceRange, confined
from periodic_rg_ros.calibration.relevance import Relevance
from periodic_rg_ros.calibration.runs import RECORD_Y, RawRun, names_of, read_runs
from periodic_rg_ros.calibration.slips import realigned
from periodic_rg_ros.errors import InputError, SetsError
from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.monodromy import largest_multiplier
from periodic_rg_ros.model.stability import require_stable
from periodic_rg_ros.sets.compute import compute_sets
from periodic_rg_ros.sets.progress import Report

_PERIODS = 8  # and as many half-lives: in less, the quarter held out could show nothing
_POOLINGS = (1, 2, 3, 5, 10)  # the last is the whole period
# v may go this many times as far as the records did. An error that grows as the square of the
# distance then takes less than half of the bounds' margin.
_EXTRAPOLATION = 1.1
_SAME = 1e-6  # of a state's size: an output that is nearer than this is that state
_NO_Y = " With no y, the outputs are taken to be the states."


def bounds_from_runs(plain: Model, runs: Any, report: Report) -> Model:
    """The model with bounds on the errors that the runs show."""
    require_stable(plain)
    read = read_runs(runs, plain.period, plain.sample_time, names_of(plain))
    record = _record(plain, read)
    before = ReferenceRange.of(compute_sets(plain, progress=report))
    bounds, verdict = _checked_bounds(plain, record, before, report)
    model = plain.replace(**vars(bounds))
    after = _range(model, report)
    moves = record.u - plain.v_trim[record.slot]
    low, high = np.nanmin(moves, axis=0), np.nanmax(moves, axis=0)
    beyond = (_EXTRAPOLATION - 1) * (high - low) / 2
    least = np.where(after.low < low - beyond, low - beyond, -np.inf)
    most = np.where(after.high > high + beyond, high + beyond, np.inf)
    if np.isfinite([least, most]).any() and not bounds.is_rounding(record):
        _require_moved(plain, low, high)
        model = confined(model, least, most)
        after = _range(model, report)

    evidence = [
        basis(plain, f"{len(record)} recorded ticks", record, low, high),
        f"In the records: {record.faults()}." + _NO_Y * any(run.y is None for run in read),
        verdict,
        *losses(plain, model, before, after),
    ]
    return model.replace(evidence=evidence)


def _checked_bounds(
    plain: Model, record: Record, references: ReferenceRange, report: Report
) -> tuple[ErrorBounds, str]:
    """The bounds from all ticks, and how those from three quarters fared on the rest."""
    growth, held = _for_short_stretches(plain, record), record.held_out
    ticks = int((~held).sum())
    rough = prediction_errors(Relevance(plain, record, references), record, ~held, report)
    inner = half_way(plain, error_bounds(plain, rough, ticks))
    relevance = Relevance(inner, record, references)
    fitted, fresh = (prediction_errors(relevance, record, part, report) for part in (~held, held))
    # A surprise is mostly an error that the other ticks met only in other timeslots.
    used = np.array([error_bounds(inner, fitted, ticks, n).used_by(fresh) for n in _POOLINGS])
    passed = used <= np.maximum(used[-1], 1.0)
    pooling = np.array(_POOLINGS)[passed.argmax(axis=0)]
    bounds = error_bounds(inner, (fitted | fresh) * growth, len(record), pooling)
    return bounds, _verdict(plain, used[0], used[-1], len(record) - ticks)


def _record(model: Model, runs: list[RawRun]) -> Record:
    for run in runs:
        if run.y is None and not _outputs_are_states(model, run):
            raise InputError(
                f"{run.source} has no y, and the model's outputs are not simply its states. "
                + RECORD_Y
            )
    sizes = {key: len(each) for key, each in names_of(model).items()}
    return realigned(join(runs, model.period, model.input_delay, sizes), model)


def _outputs_are_states(model: Model, run: RawRun) -> bool:
    """Whether y = x at the sizes of this run, but for the rounding of a fit or a derivative."""
    if model.n_outputs != model.n_states:
        return False
    if (run.x.shape[1], run.v.shape[1]) != (model.n_states, model.n_inputs):
        return True  # it is for `join` to refuse
    x, v = (np.abs(np.where(np.isfinite(a), a, 0)).max(axis=0, initial=0) for a in (run.x, run.v))
    slopes = np.abs(model.C - np.eye(model.n_states)) @ x + np.abs(model.D) @ v
    return bool((slopes + np.abs(model.y_trim - model.x_trim) <= _SAME * x).all())


def _for_short_stretches(model: Model, record: Record) -> float:
    """How many times larger an error may grow than the record's breaks have let it."""
    half_life = memory(model, 0.5) - model.n_states
    if len(record) < (needed := _PERIODS * max(model.period, half_life, model.n_states)):
        raise InputError(
            f"The runs have {len(record)} ticks, too few to both measure and check the error of "
            f"this plant. Record at least {needed}; {20 * needed} are better."
        )
    ahead = int(np.quantile(ages(record.follows), 0.75))
    if ahead < max(half_life, 1):
        raise InputError(
            f"The runs are too broken ({record.faults()}): most ticks come within {ahead} of a "
            f"break, and errors build up over {max(half_life, 1)} or more. Record every tick, "
            "with v, and with slot counting up by one."
        )
    return float(1 / (1 - largest_multiplier(model.A) ** (ahead / model.period)))


def _require_moved(model: Model, low: Array, high: Array) -> None:
    for i in np.flatnonzero(np.isclose(low, high, rtol=1e-9, atol=0.0))[:1]:
        raise InputError(
            f"{model.input_names[i]} never changes in the runs, so they say nothing of what it "
            "does. Record the loop while each reference steps over its whole range."
        )


def _range(model: Model, report: Report) -> ReferenceRange:
    try:
        return ReferenceRange.of(compute_sets(model, progress=report))
    except SetsError as error:
        widths = (model.y_error_max - model.y_error_min).max(axis=0)
        found = ", ".join(f"{n} {w:.3g}" for n, w in zip(model.output_names, widths, strict=True))
        raise InputError(
            f"The runs stray too far from the model to leave any room (widths of the error: "
            f"{found}). Check the model's input_delay ({model.input_delay}), period and "
            "sample_time, and the units and order of what was recorded. Else record smaller "
            f"moves, or fit the matrices to the runs if they are from elsewhere. {error}"
        ) from None


def _verdict(model: Model, used: Array, at_widest: Array, ticks: int) -> str:
    worst = f"worst error {used.max():.0%} of its bound, in {model.output_names[used.argmax()]}"
    then = "included, and bounds shared among more timeslots" if used.max() > 1 else "included"
    verdict = f"Checked on {ticks} ticks held out: {worst}. They were then {then}."
    if at_widest.max() > 1:
        verdict += (
            f" The check FAILED: {model.output_names[at_widest.argmax()]} was beyond its bound for "
            "any timeslot. Record for longer, over the whole range."
        )
        warnings.warn(verdict, stacklevel=5)
    return verdict
