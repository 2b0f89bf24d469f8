"""The arm with an unknown payload, governed as a family of calibrated models."""

import time

from benchmark.calibration import TICKS, share, trial
from periodic_rg_ros import Governor, Model, calibrate, compute_sets
from periodic_rg_ros.formats.text_tables import Table
from periodic_rg_ros.simulation import arm

MEMBERS, TRIED = (0.8, 1.0, 1.2), (0.8, 0.87, 0.95, 1.06, 1.13, 1.2)  # kg


def main() -> None:
    steps = [arm.Arm(payload).step for payload in MEMBERS]
    plain = [Model.from_simulator(step, x0=arm.X0, v_trim=[0, 0], **arm.LIMITS) for step in steps]
    members = list(map(calibrate, plain, steps))
    start = time.process_time()
    family = compute_sets(Model.family(members))
    seconds, nominal = time.process_time() - start, compute_sets(plain[1])
    rows = []
    for name, sets in (
        ("1 kg, not calibrated", nominal),
        ("family of the two ends", compute_sets(Model.family(members[::2]))),
        ("family of three", family),
    ):
        runs = [
            trial(
                arm.Arm(payload).step,
                plain[1].x_trim[0],
                arm.PERIOD,
                arm.references(101 + seed, TICKS),
                Governor(sets),
            )
            for seed, payload in enumerate(TRIED)
        ]
        over = sum(run.crossings(arm.LIMITS) for run in runs)
        alarms = sum(run.alarm.sum() for run in runs)
        rows.append((name, str(over), str(alarms), f"{share(sets, nominal):.0%}"))
    print(f"\nPayload: {TICKS} ticks at each of {TRIED} kg; sets of three took {seconds:.0f} s")
    print(Table(("sets", "ticks over", "alarms", "range"), rows))
