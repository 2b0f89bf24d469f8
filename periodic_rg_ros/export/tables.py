"""The constant tables of the C, rounded as it will hold them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.export.layout import Layout
from periodic_rg_ros.export.margin import Margin
from periodic_rg_ros.export.precision import SINGLE, Precision
from periodic_rg_ros.governor.allowances import Allowances
from periodic_rg_ros.governor.forecast import Forecast
from periodic_rg_ros.governor.precision_box import PrecisionBox
from periodic_rg_ros.sets.sets import tables_of

MAX_NUMBERS = 10_000_000  # in one table: some 200 MB of source, which is as far as compilers go
_WHOLE_TYPES = {1: "unsigned char", 2: "unsigned short", 4: "unsigned long"}  # by least bytes
_LONG_BYTES = 8  # at most


@dataclass(frozen=True)
class Table:
    """One `static const` array."""

    name: str
    meaning: str
    type: str
    values: Array | Indices
    nbytes: int


class Tables:
    """Builds the tables that these sets need. Those that would hold only zeros are left out."""

    def __init__(self, layout: Layout, precision: Precision, margin: Margin | None) -> None:
        self._layout, self._precision, self._margin = layout, precision, margin
        # With uncertainty a row's bound depends on how far ahead it lies, so on the timeslot.
        self.bounds_by_slot = layout.system.uncertain and layout.size.period > 1
        parts = (self._sets(), self._plant(), self._monitor(), self._rounding(), self._search())
        self.by_name = {table.name: table for part in parts for table in part}

    def _sets(self) -> Iterator[Table]:
        layout, size = self._layout, self._layout.size
        complete = size.period > 1 and not size.rolled
        yield _whole("first_row", "Set k has the rows from first_row[k] on.", layout.first_row)
        if complete or self.bounds_by_slot:
            lengths = size.rows - layout.first_row
            _require_fit(int(lengths.sum()) * (size.z if complete else 1), complete)
            starts = np.roll(np.cumsum(np.roll(lengths, -1)), 1) - lengths
            meaning = "In a table of all the sets, row i of set k is at offset[k] + i."
            yield _whole("offset", meaning, starts - layout.first_row)

        if complete:
            H = np.vstack([H for _, H, _ in layout.each_set()][::-1])
            yield self._real("H", "H_1, H_2 and so on, and H_0 last.", H)
        else:
            yield self._real("H", "H_0.", layout.H_0)
        if size.rolled and size.limit_rows:
            meaning = "The limits of timeslots 1 on, as rows on x and the input that acts."
            yield self._real("limits", meaning, layout.limits[1:][layout.real[1:]])
        yield from self._bounds()

    def _bounds(self) -> Iterator[Table]:
        layout, x_error = self._layout, self._layout.sets.model.x_error
        h, error = [np.append(layout.system.g[1:][layout.real[1:]], layout.h_0)], [np.zeros(1)]
        if layout.system.uncertain:
            h, error = [], []
            for _, H_k, h_k in layout.each_set():
                h.insert(0, h_k)
                error.insert(0, np.abs(H_k[:, : len(x_error)]) @ x_error)
        aim = np.concatenate(h) - np.concatenate(error) - layout.first.guard
        meaning = "The rows' bounds, less the worst that rounding and uncertainty can add."
        yield self._real("aim", meaning, self._precision.rounded_down(aim), capped=True)
        if x_error.any():
            meaning = "How far past its aim an estimate may be, while the true state is inside."
            yield self._real("band", meaning, 2 * np.concatenate(error))

    def _plant(self) -> Iterator[Table]:
        layout, system, down = self._layout, self._layout.system, self._precision.rounded_down
        yield self._real("plant", "[A B] in each timeslot.", _by_slot(layout.plant))
        if (x_trim := layout.sets.model.x_trim).any():
            yield self._real("x_trim", "The state's trim.", _by_slot(x_trim))
        if system.v_trim.any():
            meaning = "The input's trim, by the timeslot in which v is computed."
            yield self._real("v_trim", meaning, _by_slot(system.v_trim))
        low, high = system.theta_bounds()
        if np.isfinite([low, high]).any():
            for name, meaning, values in [
                ("v_min", "The least v.", _by_slot(-down(-system.v_min))),
                ("v_max", "The greatest v.", _by_slot(down(system.v_max))),
                ("theta_min", "The least theta that keeps v_min all period.", -down(-low)),
                ("theta_max", "The greatest theta that keeps v_max.", down(high)),
            ]:
                yield self._real(name, meaning, values, capped=True)

    def _monitor(self) -> Iterator[Table]:
        layout = self._layout
        monitor = Allowances(layout.sets.model, tables_of(layout.sets))
        meaning = "How far each state may be from its prediction."
        yield self._real("allowed", meaning, _by_slot(monitor.both[:, 0]), capped=True)
        if monitor.drift is not None:
            meaning = "What the middle of the disturbance adds to the prediction."
            yield self._real("drift", meaning, _by_slot(np.roll(monitor.drift, 1, axis=0)))

    def _rounding(self) -> Iterator[Table]:
        if self._margin:
            meaning = "What rounding can add to a miss, for a z within its reach."
            yield self._real("blur", meaning, self._margin.blur, capped=True)
            meaning = "MARGIN holds while no entry of z is beyond 1 / per_reach."
            yield self._real("per_reach", meaning, 1 / self._margin.reach)
        else:
            meaning = "How far from its trim each input may go, before rounding could hide a limit."
            yield self._real(
                "span",
                meaning,
                PrecisionBox(tables_of(self._layout.sets), Forecast(self._layout.system).gain).size,
                capped=True,
            )

    def _search(self) -> Iterator[Table]:
        count, precision = self._layout.size.theta, self._precision
        sizes = self._layout.column_sizes()[-count:]
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        # Square roots of different numbers, so that no row's terms cancel by design.
        mix = np.sqrt(1 + np.arange(count) / (np.pi * count))
        yield self._real("probe", "A direction of theta, about one room long.", mix / sizes)
        yield self._real(
            "centre", "A safe steady theta, for a search that fails.", self._layout.first.centre
        )
        if count > 1:
            # Powers of two, so that an admissible target comes back exactly as it went in.
            unit = 2 ** -np.round(np.log2(np.minimum(sizes.max(), precision.spread * sizes)))
            yield self._real("unit", "The lengths in which theta's distance is taken.", unit)

    def _real(self, name: str, meaning: str, values: Array, capped: bool = False) -> Table:
        """A table of reals. In a `capped` one, `largest` may stand for anything beyond it."""
        precision = self._precision
        if not capped and not np.abs(values).max() < precision.largest:
            cure = " Or export without --float." if precision is SINGLE else ""
            raise SetsError(
                f"the table `{name}` would hold {np.abs(values).max():.3g}, and in "
                f"{precision.type} the most is {precision.largest:g}. Choose units that bring the "
                f"states and inputs nearer to 1.{cure}"
            )
        stored = precision.rounded(values)
        return Table(name, meaning, "real", stored, precision.bytes * stored.size)


def _whole(name: str, meaning: str, values: Indices) -> Table:
    least = next(size for size in _WHOLE_TYPES if values.max() < 256**size)
    most = least if least < max(_WHOLE_TYPES) else _LONG_BYTES
    return Table(name, meaning, _WHOLE_TYPES[least], values, most * values.size)


def _by_slot(values: Array) -> Array:
    return values[:1] if (values == values[0]).all() else values


def _require_fit(numbers: int, complete: bool) -> None:
    if numbers > MAX_NUMBERS:
        cure = "Use storage: partial." if complete else "Sample more slowly."
        raise SetsError(
            f"a table would have {numbers} numbers, and the most is {MAX_NUMBERS}. {cure}"
        )
