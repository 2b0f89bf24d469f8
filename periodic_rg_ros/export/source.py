"""Writing NAME.h and NAME.c."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np

from periodic_rg_ros import __version__
from periodic_rg_ros.arrays import Array, Indices
from periodic_rg_ros.atomic import atomic_path
from periodic_rg_ros.errors import InputError
from periodic_rg_ros.export.c_arrays import Table
from periodic_rg_ros.export.constants import constants
from periodic_rg_ros.export.cost import Cost, cost_of
from periodic_rg_ros.export.layout import Layout
from periodic_rg_ros.export.margin import GAP, single_margin
from periodic_rg_ros.export.precision import DOUBLE, SINGLE, Precision
from periodic_rg_ros.export.tables import Tables
from periodic_rg_ros.sets.sets import Sets

_WIDTH = 100
_LONGEST_NAME = 50  # with the longest suffix, within the 63 characters that C99 tells apart
_KEYWORDS = re.compile(
    "auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|"
    "inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|"
    "union|unsigned|void|volatile|while"
)


@dataclass(frozen=True)
class Export:
    """The two files' text. `gap` is the share of each limit's scale that rounding takes."""

    name: str
    header: str
    source: str
    cost: Cost
    gap: float

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Write both files, replacing neither until both are whole."""
        paths = folder / f"{self.name}.h", folder / f"{self.name}.c"
        with atomic_path(paths[0]) as header:
            header.write_text(self.header, "ascii")
            with atomic_path(paths[1]) as source:
                source.write_text(self.source, "ascii")
        return paths


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"--name: {name[: 2 * _LONGEST_NAME]!r} cannot name C functions. Give a letter, then "
            f"letters, digits or underscores, {_LONGEST_NAME} at most: pitch_governor."
        )
    if _KEYWORDS.fullmatch(name):
        raise InputError(f"--name: {name!r} is a keyword of C. Give another: {name}_governor.")


def export(sets: Sets, name: str, single: bool = False) -> Export:
    """The scalar-law governor for these sets, with `name` before each of its public names."""
    check_name(name)
    _require_supported(sets)
    model, precision = sets.model, SINGLE if single else DOUBLE
    # With no trim, v is theta itself, so comparing it with its limits needs no margin.
    has_limits = bool(np.isfinite([model.v_min, model.v_max]).any())
    layout = Layout(sets, exact_limits=single and has_limits and not model.v_trim.any())
    margin = single_margin(layout) if single else None
    tables = Tables(layout, precision, margin)
    nbytes = sum(table.nbytes for table in tables.by_name.values())
    cost = cost_of(layout.size, tables.ahead, precision, nbytes)
    gap = GAP * margin.rows if margin else 0.0
    context = {
        "name": name,
        "version": __version__,
        "options": sets.options,
        "sample_time": model.sample_time,
        "state_names": model.state_names,
        "input_names": model.input_names,
        "size": layout.size,
        "precision": precision,
        "single": single,
        "gap": gap,
        "exact_limits": layout.exact_limits,
        "bounds_by_slot": tables.bounds_by_slot,
        "tables": tables.by_name,
        "constants": constants(tables),
        "robust": layout.size.robust,
        "cost": cost,
    }
    templates = _environment(precision)
    header, source = (templates.get_template(f"governor.{end}.j2").render(context) for end in "hc")
    return Export(name, header, source, cost, gap)


def _require_supported(sets: Sets) -> None:
    if sets.model.members:
        raise InputError(
            "these sets are of a family, which export-c does not support. Govern it in Python or "
            "with the node; or export one member, with the difference declared in E and w_max."
        )
    if sets.model.n_measurements:
        raise InputError(
            "these sets have C_measured, and export-c does not write the observer. Govern them in "
            "Python or with the node; or estimate the state yourself, and give x_error instead."
        )
    if sets.model.adjustable_limits:
        raise InputError(
            "these sets have adjustable_limits, and the C's limits are constant. Govern them in "
            "Python or with the node; or remove that key, and compute the sets again."
        )


def _environment(precision: Precision) -> jinja2.Environment:
    def initialiser(table: Table) -> str:
        return _braces(table.values, precision, depth=0)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(initialiser=initialiser, comment=_comment)
    return environment


def _braces(values: Array | Indices, precision: Precision, depth: int) -> str:
    """A C initialiser, with a line for each row of numbers."""
    indent = "    " * (depth + 1)
    if values.ndim > 1:
        lines = [_braces(part, precision, depth + 1) + "," for part in values]
    else:
        whole = values.dtype.kind != "f"
        text = ", ".join(f"{v}u" if whole else precision.literal(v) for v in values.tolist())
        if len(indent) + len(text) < _WIDTH and (depth or len(text) < _WIDTH / 2):
            return f"{{{text}}}"
        lines = textwrap.wrap(text, _WIDTH - len(indent), break_on_hyphens=False)
    return "{\n" + "".join(f"{indent}{line}\n" for line in lines) + "    " * depth + "}"


def _comment(text: str) -> str:
    """Text that cannot end a comment, open one, join two lines or form a trigraph."""
    return re.sub(r"[^ -~]|[*\\?]", "_", text)[:_WIDTH]
