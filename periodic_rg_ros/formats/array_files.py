"""Reading the variables of a .npz or a .mat file, with no pickle and within the size limits."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.encoding import read_bytes
from periodic_rg_ros.formats.mat_files import MAT_CURE, from_matlab, mat_variables
from periodic_rg_ros.formats.size_limits import MAX_ARRAY_BYTES
from periodic_rg_ros.formats.values import blaming, require_room, require_unpacked_room

ARCHIVE_SUFFIXES = (".mat", ".npz")


def read_archive(
    path: Path, known: Collection[str], arrays: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """The `known` variables of the file, and the others' names. Those in `arrays` are matrices."""
    with blaming(path):
        suffix = path.suffix.lower()
        if suffix not in ARCHIVE_SUFFIXES:
            raise ModelError("is neither a .mat nor a .npz file. Give one of those.")
        data = read_bytes(path, MAX_ARRAY_BYTES)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)  # SciPy only warns of some damage
                read = _npz_variables if suffix == ".npz" else mat_variables
                found = read(data, known.__contains__)
        except ModelError:
            raise
        except Exception as error:  # these readers raise a dozen kinds on a damaged file
            cure = MAT_CURE if suffix == ".mat" else "Write it with numpy.savez(path, A=A, B=B)."
            raise ModelError(f"is damaged, or no {suffix} file ({error}). {cure}") from None
        if suffix == ".npz" and "header" in found:
            raise ModelError("looks like a sets file. Give the model file that it was made from.")
        variables = {key: value for key, value in found.items() if key in known}
        for key, value in variables.items():
            with blaming(key):
                mat = suffix == ".mat"
                variables[key] = from_matlab(key, value, arrays) if mat else _text(value)
        return variables, [key for key in found if key not in known]


def _npz_variables(data: bytes, wanted: Callable[[str], bool]) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    unpacked = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            key = member.filename.removesuffix(".npy")
            if key in variables:
                raise ModelError(f"{key}: is given twice. Keep one.")
            variables[key] = None
            if wanted(key):
                unpacked += member.file_size
                require_unpacked_room(unpacked)
                with blaming(key), archive.open(member) as stream:
                    variables[key] = _npy_array(io.BytesIO(stream.read(member.file_size)))
    return variables


def _npy_array(stream: io.BytesIO) -> Any:
    """NumPy allocates what the header claims before it reads, so the header is checked first."""
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise ModelError(
            "is a pickled object, which is never loaded. Save arrays of numbers; "
            "pad a ragged S with rows of zeros."
        )
    require_room(math.prod(max(size, 1) for size in shape))
    require_unpacked_room(math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _text(value: Any) -> Any:
    """Arrays of text or of one flag as Python's own values; other arrays as they are."""
    if value.dtype.kind == "S":
        value = np.char.decode(value, "utf-8", "replace")
    is_plain = value.dtype.kind == "U" or (value.dtype.kind == "b" and value.ndim == 0)
    return value.tolist() if is_plain else value
