"""One `static const` array of the C, rounded as it will hold it, and packed if that is smaller."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.errors import SetsError
from periodic_rg_ros.export.precision import SINGLE, Precision

_WHOLE_TYPES = {1: "unsigned char", 2: "unsigned short", 4: "unsigned long"}  # by least bytes
_LONG_BYTES = 8  # at most


@dataclass(frozen=True)
class Table:
    """`macros` say how to find an entry of a list: see `listed`."""

    name: str
    meaning: str
    type: str
    values: Array | Indices
    nbytes: int
    macros: tuple[str, ...] = ()


def real(
    precision: Precision, name: str, meaning: str, values: Array, capped: bool = False
) -> Table:
    """A table of reals. In a `capped` one, `largest` may stand for anything beyond it."""
    if not capped and not np.abs(values).max() < precision.largest:
        cure = " Or export without --float." if precision is SINGLE else ""
        raise SetsError(
            f"the table `{name}` would hold {np.abs(values).max():.3g}, and in "
            f"{precision.type} the most is {precision.largest:g}. Choose units that bring the "
            f"states and inputs nearer to 1.{cure}"
        )
    stored = precision.rounded(values)
    return Table(name, meaning, "real", stored, precision.bytes * stored.size)


def whole(name: str, meaning: str, values: Indices) -> Table:
    least = next(size for size in _WHOLE_TYPES if values.max() < 256**size)
    most = least if least < max(_WHOLE_TYPES) else _LONG_BYTES
    return Table(name, meaning, _WHOLE_TYPES[least], values, most * values.size)


def by_slot(values: Array) -> Array:
    """One entry, for the C's IN_SLOT, if every timeslot has the same."""
    return values[:1] if (values == values[0]).all() else values


def listed(table: Table, signed: bool = False) -> list[Table]:
    """The table for the C's AT, with an index to its distinct entries if that is smaller.

    In a `signed` list, which is read with SIGNED, a row and its negative are one entry. An upper
    and a lower limit then share their rows.
    """
    name = table.name
    values: NDArray[Any] = table.values
    flipped = np.zeros(len(values), bool)
    if signed:
        flipped = values[np.arange(len(values)), (values != 0).argmax(axis=1)] < 0
        values = np.where(flipped[:, None], -values, values) + 0.0  # and no -0.0
    distinct, places = np.unique(values, axis=0, return_inverse=True)
    packed = replace(table, values=distinct, nbytes=table.nbytes // len(values) * len(distinct))
    twice = ", times 2, plus 1 for its negative" if signed else ""
    meaning = f"Where each entry is in `{name}`{twice}."
    index = whole(f"{name}_index", meaning, places.ravel() * (1 + signed) + flipped)

    sign = "0"
    if len(distinct) == 1 and not flipped.any():
        tables, place = [packed], "0u * (i)"
    elif packed.nbytes + index.nbytes >= table.nbytes:
        tables, place = [table], "i"
    elif signed:
        tables, place, sign = (
            [packed, index],
            f"{name}_index[i] / 2u",
            f"{name}_index[i] % 2u != 0u",
        )
    else:
        tables, place = [packed, index], f"{name}_index[i]"
    macros = (f"{name}_INDEX(i) ({place})", f"{name}_FLIPPED(i) ({sign})")
    return [*tables[:-1], replace(tables[-1], macros=macros[: 1 + signed])]
