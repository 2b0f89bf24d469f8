"""Reading the variables of a .npz or a .mat file, with no pickle and within the size limits."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.size_limits import MAX_ARRAY_BYTES
from periodic_rg_ros.formats.unknown_keys import refuse_unknown
from periodic_rg_ros.formats.values import Form, Given, blaming, require_room, to_array
from periodic_rg_ros.formats.yaml_json import read_bytes

ARCHIVE_SUFFIXES = (".mat", ".npz")

# Codes of the MAT-file format, level 5: types of element, then classes of array.
_MAT_HEADER = 128
_MAT_DATA = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MAT_ARRAY, _MAT_COMPRESSED = 14, 15
_MAT_CELL, _MAT_SPARSE = 1, 5
_MAT_PLAIN = range(4, 16)  # text, sparse and numeric
_MAT_COMPLEX_FLAG = 0x800
_MAT_CURE = "In MATLAB: save('model.mat', 'A', 'B', 'C', '-v7')."


def read_archive(path: Path, known: Collection[str], arrays: Collection[str]) -> dict[str, Any]:
    """The variables of the file, which must be `known`. Those in `arrays` hold matrices."""
    with blaming(path):
        suffix = path.suffix.lower()
        if suffix not in ARCHIVE_SUFFIXES:
            raise ModelError("is neither a .mat nor a .npz file. Give one of those.")
        data = read_bytes(path, MAX_ARRAY_BYTES)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)  # SciPy only warns of a repeated name
                variables = _npz_variables(data) if suffix == ".npz" else _mat_variables(data)
        except ModelError:
            raise
        except Exception as error:  # these readers raise a dozen kinds on a damaged file
            cure = _MAT_CURE if suffix == ".mat" else "Write it with numpy.savez(path, A=A, B=B)."
            raise ModelError(f"is damaged, or no {suffix} file ({error}). {cure}") from None
        if "header" in variables:
            raise ModelError("looks like a sets file. Give the model file that it was made from.")
        refuse_unknown(variables, known)
        for key, value in variables.items():
            with blaming(key):
                mat = suffix == ".mat"
                variables[key] = _from_matlab(key, value, arrays) if mat else _text(value)
        return variables


def _npz_variables(data: bytes) -> dict[str, Any]:
    variables = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_unpacked_room(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            key = member.filename.removesuffix(".npy")
            with blaming(key), archive.open(member) as stream:
                if key in variables:
                    raise ModelError("is given twice. Keep one.")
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
    _require_unpacked_room(math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _mat_variables(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import, and seldom needed

    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[_MAT_HEADER - 4 : _MAT_HEADER])
    if order is None:
        raise ModelError(f"is not in MATLAB's -v7 or -v6 format (-v7.3 is not read). {_MAT_CURE}")
    unpacked = 0
    for kind, body in _mat_elements(memoryview(data)[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            whole = zlib.decompressobj().decompress(body, MAX_ARRAY_BYTES - unpacked + 1)
            unpacked += len(whole)
            _require_unpacked_room(unpacked)
            [(kind, body)] = _mat_elements(memoryview(whole), order)
        _check_mat_array(kind, body, order, in_cell=False)
    variables = loadmat(io.BytesIO(data))
    return {key: _dense(value) for key, value in variables.items() if not key.startswith("__")}


def _dense(value: Any) -> Any:
    """Sparse matrices filled in. SciPy trusts their indices too, so those are checked first."""
    if sparse.issparse(value):
        value.check_format(full_check=True)
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("a sparse matrix has its columns out of order")
        return value.toarray()
    if value.dtype.kind == "O":
        for index in np.ndindex(value.shape):
            value[index] = _dense(value[index])
    return value


def _mat_elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element: its size, type and data share eight bytes
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8)


def _check_mat_array(kind: int, body: memoryview, order: str, in_cell: bool) -> None:
    """SciPy trusts a file's type codes and sizes, and can crash the process on wrong ones."""
    if kind != _MAT_ARRAY:
        raise ValueError("a variable is no array")
    if in_cell and not body:
        return
    (_, flags), (_, sizes), (_, name), *contents = _mat_elements(body, order)
    bits, _ = struct.unpack(order + "II", flags)
    array_class = bits & 0xFF
    is_cell = array_class == _MAT_CELL and not in_cell
    if not is_cell and array_class not in _MAT_PLAIN:
        raise ModelError(
            f"{bytes(name[:64]).decode('ascii', 'replace') or 'a variable'} is a struct, an object "
            "or a nested cell. Save plain arrays: save('model.mat', '-struct', 's') unpacks a "
            "struct, ssdata() a system, and cellstr() strings."
        )
    shape = struct.unpack(f"{order}{len(sizes) // 4}I", sizes)
    require_room(math.prod(max(size, 1) for size in shape))
    parts = (3 if array_class == _MAT_SPARSE else 1) + bool(bits & _MAT_COMPLEX_FLAG)
    if len(contents) != (math.prod(shape) if is_cell else parts) or len(shape) < 2:
        raise ValueError("an array has the wrong number of parts")
    for inner_kind, inner in contents:
        if is_cell:
            _check_mat_array(inner_kind, inner, order, in_cell=True)
        elif inner_kind not in _MAT_DATA:
            raise ValueError("an array holds an unknown type")


def _require_unpacked_room(size: int) -> None:
    if size > MAX_ARRAY_BYTES:
        raise ModelError(
            f"unpacks to more than the limit of {MAX_ARRAY_BYTES // 2**20} MiB. "
            "Save only the model's arrays."
        )


def _text(value: Any) -> Any:
    """Arrays of text or of one flag as Python's own values; other arrays as they are."""
    if value.dtype.kind == "S":
        value = np.char.decode(value, "utf-8", "replace")
    is_plain = value.dtype.kind == "U" or (value.dtype.kind == "b" and value.ndim == 0)
    return value.tolist() if is_plain else value


def _from_matlab(key: str, value: Any, arrays: Collection[str]) -> Any:
    if value.dtype.kind == "U":
        lines = [line.rstrip() for line in value.ravel().tolist()]
        return lines[0] if len(lines) == 1 else lines
    if value.dtype.kind == "O":
        if value.size != max(value.shape):
            raise ModelError("is a table of cells. Give one row of cells, with one a timeslot.")
        cells = [
            _from_matlab(key, cell, arrays) if cell.dtype.kind == "U" else to_array(cell)
            for cell in value.ravel()
        ]
        return Given(Form.LISTED, tuple(map(to_array, cells))) if key in arrays else cells
    if key == "minimal" and value.shape == (1, 1):
        return bool(to_array(value).item())
    return Given(Form.MATLAB, (to_array(value),)) if key in arrays else value
