"""Putting the page together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from periodic_rg_ros import __version__
from periodic_rg_ros.formats.text_tables import Table
from periodic_rg_ros.model.limits import is_calibrated
from periodic_rg_ros.report import inspection_tables, model_tables, pictures
from periodic_rg_ros.report.inspection import Facts, facts, nominal_sets
from periodic_rg_ros.report.plot_charts import plot_multipliers, plot_trade_off
from periodic_rg_ros.report.plot_response import figure_signals
from periodic_rg_ros.report.plot_sets import MOST_POLYGONS, MOST_RANGES
from periodic_rg_ros.report.set_slices import View, sampled_slots
from periodic_rg_ros.sets.progress import Report
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.verify import Proof
from periodic_rg_ros.simulation import run_summary
from periodic_rg_ros.simulation.limit_peaks import crossings, limited_signals
from periodic_rg_ros.simulation.run import Run


@dataclass(frozen=True)
class Contents:
    """What one page shows. `source` lists where it all came from, as names and values.

    `member_runs` are the run again on each member of a family that does not vary.
    """

    title: str
    source: Mapping[str, str]
    sets: Sets
    proof: Proof
    views: Sequence[View]
    slots: Sequence[int] | None
    run: Run
    member_runs: Sequence[Run]
    replay: Run | None
    replay_warnings: Sequence[str]


def render(contents: Contents, progress: Report) -> str:
    """The HTML. Every text is escaped by the template, whoever wrote it."""
    sets = contents.sets
    nominal = nominal_sets(sets, progress)
    found = facts(sets, nominal)
    ends = [each[end] is not None for each in found["references"] for end in ("low", "high")]
    pages = Environment(
        loader=PackageLoader("periodic_rg_ros.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        vars(contents),
        version=__version__,
        model=inspection_tables.model_table(found),
        sizes=inspection_tables.sets_table(found),
        members=_member_table(found, contents.member_runs),
        unsound_members=[
            (run.member, run_summary.findings(run))
            for run in contents.member_runs
            if run.member != contents.run.member and not run_summary.is_sound(run)
        ],
        calibrations=_calibrations(found, sets),
        multiplier_note=inspection_tables.MULTIPLIER_NOTE,
        bounds=model_tables.bounds_table(sets.model),
        matrices=model_tables.matrices(sets.model, _slots(contents, MOST_POLYGONS)),
        multipliers=inspection_tables.multiplier_table(found),
        multiplier_image=pictures.panel(lambda ax: plot_multipliers(sets, ax)),
        set_figures=[_set_figure(contents, view) for view in contents.views],
        references=inspection_tables.reference_table(found),
        reference_notes=inspection_tables.reference_notes(found),
        reference_images=pictures.references(sets, nominal) if any(ends) else [],
        storage=inspection_tables.storage_table(found),
        storage_notes=inspection_tables.storage_notes(found),
        storage_image=pictures.strip(lambda ax: plot_trade_off(sets, ax), 2.0),
        response=_response(contents.run),
        recorded=None if contents.replay is None else _response(contents.replay),
        peak_note=run_summary.PEAK_NOTE,
    )


def _slots(contents: Contents, most: int) -> list[int]:
    return list(contents.slots or sampled_slots(contents.sets.model.period, most))


def _set_figure(contents: Contents, view: View) -> dict[str, Any]:
    flat, period = len(view.names) == 2, contents.sets.model.period
    slots = _slots(contents, MOST_POLYGONS if flat else MOST_RANGES)
    sample = f" Of the {period} timeslots, {len(slots)} are drawn." if len(slots) < period else ""
    draw = pictures.polygons if flat else pictures.ranges
    return {"images": draw(view, slots), "caption": f"{view}{sample}"}


def _member_table(found: Facts, runs: Sequence[Run]) -> Table:
    table = inspection_tables.member_table(found)
    if not runs:
        return table
    rows = zip(table.rows, map(_outcome, runs), strict=True)
    return Table((*table.head, "the run, on this member"), [(*row, said) for row, said in rows])


def _outcome(run: Run) -> str:
    if crossings(run):
        return "a limit was CROSSED"
    return "kept every limit" + ("" if run_summary.is_sound(run) else ", with an alarm")


def _calibrations(found: Facts, sets: Sets) -> list[dict[str, Any]]:
    plants = [m for m in sets.model.members or (sets.model,) if is_calibrated(m) or m.evidence]
    return [
        {
            "title": title,
            "lines": lines,
            "failed": [line for line in lines if "FAILED" in line],
            "bounds": model_tables.calibration_table(plant),
        }
        for (title, lines), plant in zip(inspection_tables.evidence(found), plants, strict=True)
    ]


def _response(run: Run) -> dict[str, Any]:
    drawn = {signal.name for group in figure_signals(run) for signal in group}
    names = {*(signal.name for signal in limited_signals(run)), *run.sets.model.input_names}
    return {
        "sound": run_summary.is_sound(run),
        "findings": run_summary.findings(run),
        "scope": run_summary.scope(run),
        "peaks": run_summary.peak_table(run),
        "statuses": run_summary.status_table(run),
        "image": pictures.response(run),
        "partial": not names <= drawn,
    }
