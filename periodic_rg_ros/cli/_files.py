"""What the commands share: finding their input, sparing it, and showing progress."""

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.array_files import ARCHIVE_SUFFIXES
from periodic_rg_ros.formats.yaml_json import read_parameters
from periodic_rg_ros.model.files import load_model
from periodic_rg_ros.sets.compute import compute_sets
from periodic_rg_ros.sets.progress import Progress, Report
from periodic_rg_ros.sets.sets import Sets, load_sets
from periodic_rg_ros.simulation.examples import EXAMPLES, example_path

OR_EXAMPLE = f"or an example: {', '.join(EXAMPLES)}"


def is_example(word: str) -> bool:
    """A file of the same name comes first."""
    return word in EXAMPLES and not os.path.isfile(word)


def file_or_example(word: str, example_file: Callable[[str], Path]) -> Path:
    if is_example(word):
        return example_file(word)
    _require_no_misspelt_example(word)
    return Path(word).expanduser()


def _require_no_misspelt_example(word: str) -> None:
    if word.isalpha() and not os.path.lexists(word):
        raise InputError(f"{word}: no such file or example. Give a path, {OR_EXAMPLE}.")


def model_files(path: Path, members: bool = True) -> list[Path]:
    """A model file, and the files that it names."""
    sections = {} if path.suffix.lower() in ARCHIVE_SUFFIXES else read_parameters(path)
    names = [keys.get("matrices_file") for keys in sections.values()]
    files = [path, *(path.parent / os.path.expanduser(n) for n in names if isinstance(n, str))]
    for keys in sections.values() if members else ():
        listed = keys.get("family")
        for name in listed if isinstance(listed, list) else ():
            files += model_files(path.parent / os.path.expanduser(str(name)), members=False)
    return files


def add_sets_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sets", metavar="SETS", help=f"a sets file, {OR_EXAMPLE}")


def open_sets(word: str) -> Sets:
    """The sets of a file, or those of an example, computed now."""
    if not is_example(word):
        _require_no_misspelt_example(word)
        return load_sets(word)
    with progress_line() as progress:
        return compute_sets(load_model(example_path(word)), progress=progress)


def spare(output: str | None, *inputs: str | Path | None) -> None:
    """Refuse an output that is one of the command's other files, under whatever name."""
    if output is None:
        return
    target = os.path.realpath(os.path.expanduser(output))
    for other in filter(None, inputs):
        real = os.path.realpath(os.path.expanduser(other))
        both_exist = os.path.exists(target) and os.path.exists(real)
        if target == real or (both_exist and os.path.samefile(target, real)):
            raise InputError(f"{output}: would overwrite {other}. Give the output another path.")


@contextmanager
def progress_line() -> Iterator[Report]:
    """One line that follows a long computation, on a terminal only."""
    with tqdm(bar_format="{desc} [{elapsed}]", disable=None, leave=False, miniters=0) as line:

        def show(progress: Progress) -> None:
            line.set_description_str(str(progress), refresh=False)
            line.update(0)

        yield show
