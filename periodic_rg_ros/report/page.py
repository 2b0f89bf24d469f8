"""Putting the page together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from periodic_rg_ros import __version__
from periodic_rg_ros.report import inspection_tables, model_tables, pictures
from periodic_rg_ros.report.inspection import facts, nominal_sets
from periodic_rg_ros.report.plot_charts import plot_multipliers, plot_trade_off
from periodic_rg_ros.report.plot_response import MOST_INPUTS, MOST_OUTPUTS, response_figure
from periodic_rg_ros.report.plot_sets import MOST_POLYGONS, MOST_RANGES
from periodic_rg_ros.report.set_slices import View, sampled_slots
from periodic_rg_ros.sets.progress import Report
from periodic_rg_ros.sets.sets import Sets
from periodic_rg_ros.sets.verify import Proof
from periodic_rg_ros.simulation import run_summary
from periodic_rg_ros.simulation.limit_peaks import output_signals
from periodic_rg_ros.simulation.run import Run


@dataclass(frozen=True)
class Contents:
    """What one page shows. `source` lists where it all came from, as names and values."""

    title: str
    source: Mapping[str, str]
    sets: Sets
    proof: Proof
    views: Sequence[View]
    slots: Sequence[int] | None
    run: Run
    replay: Run | None
    replay_warnings: Sequence[str]


def render(contents: Contents, progress: Report) -> str:
    """The HTML. Every text is escaped by the template, whoever wrote it."""
    sets = contents.sets
    nominal = nominal_sets(sets, progress)
    found = facts(sets, nominal)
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
        sizes=inspection_tables.size_table(found),
        bounds=model_tables.bounds_table(sets.model),
        matrices=model_tables.matrices(sets.model, _slots(contents, MOST_POLYGONS)),
        multipliers=inspection_tables.multiplier_table(found),
        multiplier_image=pictures.chart(plot_multipliers, sets, 3.2, 3.0),
        set_figures=[_set_figure(contents, view) for view in contents.views],
        references=inspection_tables.reference_table(found),
        reference_notes=inspection_tables.reference_notes(found),
        reference_image=pictures.references(sets, nominal) if found["references"] else None,
        storage=inspection_tables.storage_table(found),
        storage_notes=inspection_tables.storage_notes(found),
        storage_image=pictures.chart(plot_trade_off, sets, 7.0, 2.2),
        response=_response(contents.run),
        recorded=None if contents.replay is None else _response(contents.replay),
        share_note=run_summary.SHARE_NOTE,
    )


def _slots(contents: Contents, most: int) -> list[int]:
    return list(contents.slots or sampled_slots(contents.sets.model.period, most))


def _set_figure(contents: Contents, view: View) -> dict[str, str]:
    flat, period = len(view.names) == 2, contents.sets.model.period
    slots = _slots(contents, MOST_POLYGONS if flat else MOST_RANGES)
    sample = f" Of the {period} timeslots, {len(slots)} are drawn." if len(slots) < period else ""
    draw = pictures.polygons if flat else pictures.ranges
    return {"image": draw(view, slots), "caption": f"{view}{sample}"}


def _response(run: Run) -> dict[str, Any]:
    limited = sum(signal.limited for signal in output_signals(run))
    return {
        "sound": run_summary.is_sound(run),
        "findings": run_summary.findings(run),
        "peaks": run_summary.peak_table(run),
        "statuses": run_summary.status_table(run),
        "image": pictures.image(response_figure({"": run})),
        "partial": limited > MOST_OUTPUTS or run.v.shape[1] > MOST_INPUTS,
    }
