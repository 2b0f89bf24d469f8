"""Calibrated governors in front of two plants that are not linear, over five fresh seeds."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from benchmark import crane
from periodic_rg_ros import Governor, Model, Status, calibrate, compute_sets, fit_model
from periodic_rg_ros.arrays import Array
from periodic_rg_ros.calibration.reference_range import ReferenceRange
from periodic_rg_ros.formats.text_tables import Table
from periodic_rg_ros.simulation import arm

TICKS, RECORDED, FRESH = 4000, range(3), range(101, 106)


@dataclass(frozen=True)
class Trial:
    """A run of the true plant, which also serves as a record.

    An alarm is `mismatch`, or any status but `passed` and `limited`.
    """

    slot: Array
    x: Array
    v: Array
    y: Array
    alarm: Array

    def crossings(self, limits: dict[str, Any]) -> int:
        """The ticks in which an output is past a limit, at any instant."""
        beyond = (self.y < limits["y_min"]) | (self.y > limits["y_max"])
        return int(beyond.any(axis=(1, 2)).sum())


def trial(
    step: Callable[..., Any], x0: Array, period: int, r: Array, governor: Governor | None = None
) -> Trial:
    rows, x = [], np.array(x0)
    for t, v in enumerate(r):
        alarm = False
        if governor is not None:
            result = governor.step(x, v)
            v, alarm = (
                result.v,
                result.mismatch or result.status not in (Status.PASSED, Status.LIMITED),
            )
        ahead, y = step(t % period, x, v)
        rows.append((t % period, x, v, y, alarm))
        x = ahead
    return Trial(*map(np.array, zip(*rows, strict=True)))


def _rows(plant: ModuleType, kind: Any) -> list[tuple[str, ...]]:
    step, N, name = kind().step, plant.PERIOD, kind.__name__.lower()
    zero = np.zeros(len(plant.LIMITS["input_names"]))
    start = time.process_time()
    plain = Model.from_simulator(step, x0=plant.X0, v_trim=zero, **plant.LIMITS)
    models = {"not calibrated": (plain, time.process_time() - start)}
    models["simulator"] = calibrate(plain, step), time.process_time() - start
    x0, plain_sets = plain.x_trim[0], compute_sets(plain)

    def runs(seeds: range, sets: Any) -> list[Trial]:
        references = [plant.references(seed, TICKS) for seed in seeds]
        return [trial(step, x0, N, r, sets and Governor(sets)) for r in references]

    governed = runs(RECORDED, plain_sets)
    at_ticks = [{**vars(run), "y": run.y[:, 0]} for run in governed]
    for source, records in (
        ("governed records", governed),
        ("the same, y at ticks only", at_ticks),
        ("ungoverned records", runs(RECORDED, None)),
    ):
        start = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = calibrate(fit_model(records, **plant.LIMITS), records)
        models[source] = model, time.process_time() - start

    crossed = sum(run.crossings(plant.LIMITS) for run in runs(FRESH, None))
    rows = [(name, "no governor", str(crossed), "", "", "", "")]
    for source, (model, seconds) in models.items():
        sets = compute_sets(model)
        fresh = runs(FRESH, sets)
        r = plant.references(FRESH[0], 4 * N)
        heavy = trial(kind(2.0).step, x0, N, r, Governor(sets)).alarm
        rows.append(
            (
                name,
                source,
                str(sum(run.crossings(plant.LIMITS) for run in fresh)),
                f"{share(sets, plain_sets):.0%}",
                f"{np.mean([run.alarm for run in fresh]):.2%}",
                f"tick {heavy.argmax()}" if heavy.any() else "none",
                f"{seconds:.1f}",
            )
        )
    return rows


def share(sets: Any, plain: Any) -> float:
    """The share of the constant references of `plain`, which has a trim of 0, that `sets` admit."""
    whole, part = ReferenceRange.of(plain), ReferenceRange.of(sets)
    r = np.random.default_rng(0).uniform(whole.low, whole.high, (5000, len(whole.low)))
    r = r[(r @ whole.H.T <= whole.h).all(axis=1)]
    return float(((r - sets.model.v_trim[0]) @ part.H.T <= part.h).all(axis=1).mean())


def main() -> None:
    head = ("plant", "from", "ticks over", "range", "alarms", "alarm at twice the load", "CPU s")
    print(f"\nCalibration: {len(FRESH)} fresh seeds of {TICKS} ticks")
    print(Table(head, [*_rows(arm, arm.Arm), *_rows(crane, crane.Crane)]))
