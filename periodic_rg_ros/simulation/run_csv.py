"""A simulated run as a CSV file."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from periodic_rg_ros.formats.csv_text import csv_text
from periodic_rg_ros.simulation.run import Run


def write_csv(run: Run, path: Path) -> None:
    """One row for each tick, with every digit. Prefixes keep like-named signals apart."""
    model = run.sets.model
    columns: dict[str, Iterable[Any]] = {"tick": range(len(run))}
    if model.sample_time is not None:
        columns["time"] = (f"{t * model.sample_time:.15g}" for t in range(len(run)))
    columns["slot"] = run.slot.tolist()
    groups = (
        ("r", model.input_names, run.r),
        ("v", model.input_names, run.v),
        ("x", model.state_names, run.x),
        ("y", model.output_names, run.y),
        ("y_ungoverned", model.output_names, run.y_ungoverned),
    )
    for prefix, names, values in groups:
        if values is not None:
            columns |= {f"{prefix}:{name}": values[:, i].tolist() for i, name in enumerate(names)}
    if run.margin is not None and run.limiting is not None and run.mismatch is not None:
        columns |= {
            "kappa": run.kappa.tolist(),
            "margin": run.margin.tolist(),
            "status": run.status,
            "limiting": map(csv_text, run.limiting),
            "mismatch": map(int, run.mismatch),
        }
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(map(csv_text, columns))
        table.writerows(zip(*columns.values(), strict=True))
