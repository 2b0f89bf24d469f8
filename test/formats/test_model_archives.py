import io
import struct
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from periodic_rg_ros import Model, compute_sets, load_model
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats import values
from support.models import PAPER

MATLAB = {
    "A": np.dstack(PAPER["A"]),
    "B": np.dstack(PAPER["B"]),
    "C": PAPER["C"],
    "y_min": np.transpose(PAPER["y_min"]),
    "y_max": np.transpose(PAPER["y_max"]),
}


def cells(items):
    row = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        row[0, index] = item
    return row


def load_mat(folder, variables, **options):
    savemat(folder / "model.mat", variables, **options)
    return load_model(folder / "model.mat")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"A": cells([np.array(A) for A in PAPER["A"]])},
        {"C": sparse.csc_matrix([[1.0, 1.0]])},
        {"C": [[1], [1]], "D": 0, "S": np.zeros((0, 0))},
        {"y_max": PAPER["y_max"]},
        {"y_max": np.reshape(PAPER["y_max"], (1, 1, 3))},
        {"period": 3, "formulation": "fixed", "minimal": True, "state_names": cells(["x0", "x1"])},
    ],
)
def test_mat_files(tmp_path, change, compressed):
    assert load_mat(tmp_path, {**MATLAB, **change}, do_compression=compressed) == Model(**PAPER)


def test_each_format_has_its_own_order_when_all_sizes_are_equal(tmp_path):
    A, y_max = np.arange(8.0).reshape(2, 2, 2), np.array([[1, 2], [3, 4]])
    np.savez(tmp_path / "model.npz", A=A, y_max=y_max, output_names=["a", "b"])
    expected = Model(A=list(A), y_max=y_max, output_names=["a", "b"])
    assert load_model(tmp_path / "model.npz") == expected
    variables = {"A": np.dstack(A), "y_max": y_max.T, "output_names": ["a", "b"]}
    assert load_mat(tmp_path, variables) == expected


def test_a_ragged_polytope_in_cells(tmp_path):
    S, s = [np.ones((1, 1)), np.zeros((0, 0)), np.array([[2], [3]])], [4, np.zeros((0, 0)), [5, 6]]
    model = load_mat(tmp_path, {**MATLAB, "S": cells(S), "s": cells(s)})
    assert model == Model(**PAPER, S=S, s=s)


def test_matrices_file_is_found_beside_the_model_file(tmp_path):
    np.savez_compressed(tmp_path / "arrays.npz", **PAPER)
    savemat(tmp_path / "arrays.mat", MATLAB)
    path = tmp_path / "model.yaml"
    for name in ("arrays.npz", "arrays.mat"):
        path.write_text(f"matrices_file: {name}\nsample_time: 2")
        assert load_model(path) == Model(**PAPER, sample_time=2)
    path.write_text("matrices_file: arrays.mat\nC: 1 0")
    with pytest.raises(ModelError, match="C is given twice"):
        load_model(path)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({**MATLAB, "A": np.array(PAPER["A"])}, "timeslot last"),
        ({"A": [[0.5, 0.9]], "B": [[1, 2]]}, "B: is ambiguous"),
        ({**MATLAB, "Ymax": 1}, "Did you mean 'y_max'"),
        ({"sys": MATLAB}, "sys is a struct"),
        ({"A": 1j}, "complex"),
    ],
)
def test_mat_refusals(tmp_path, variables, message):
    with pytest.raises(ModelError, match=message):
        load_mat(tmp_path, variables)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_whole_workspace_serves_as_matrices_file(tmp_path, compressed):
    others = {"K": [[1, 2]], "poles": [1j, np.nan], "sys": {"a": 1}, "umax": 2}
    savemat(tmp_path / "all.mat", {**others, **MATLAB}, do_compression=compressed)
    np.savez(tmp_path / "all.npz", **others, **PAPER)
    path = tmp_path / "model.yaml"
    for name in ("all.mat", "all.npz"):
        path.write_text(f"matrices_file: {name}")
        with pytest.warns(
            UserWarning, match=r"read A, B, .* not used: K, poles, sys, umax \(is it v_max"
        ):
            assert load_model(path) == Model(**PAPER)
    with pytest.raises(ModelError, match="matrices_file"):
        load_model(tmp_path / "all.mat")


def test_a_misspelt_limit_in_a_workspace_is_refused(tmp_path):
    savemat(tmp_path / "all.mat", {"A": 0.5, "Ymax": 1})
    (tmp_path / "model.yaml").write_text("matrices_file: all.mat")
    with pytest.raises(ModelError, match="Did you mean 'y_max'"):
        load_model(tmp_path / "model.yaml")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("names", [("ab", "cd"), ("\u03b8", "x")])
def test_octaves_char_matrix(tmp_path, names, compressed):
    """As Octave 7.3 writes it: UTF-8 bytes by column, under a size that is 4 too large."""
    letters = bytes(np.array([list(name.encode().ljust(2)) for name in names], "u1").T.flat)
    element = struct.pack("=12I", 14, 68, 6, 8, 4, 1, 5, 8, 2, 2, 1, 11)
    element += b"state_names".ljust(16, b"\0") + struct.pack("=I", 4 << 16 | 16) + letters
    if compressed:
        packed = zlib.compress(element)
        element = struct.pack("=II", 15, len(packed)) + packed
    path = tmp_path / "model.mat"
    savemat(path, {"A": np.eye(2)})
    path.write_bytes(path.read_bytes()[:128] + element + path.read_bytes()[128:])
    assert load_model(path).state_names == names


@pytest.mark.filterwarnings("error")
def test_a_squeezed_matrix_is_pointed_out(tmp_path):
    squeezed = np.squeeze(MATLAB["B"])
    with pytest.warns(UserWarning, match="B is 2 x 3, and is read as 3 inputs.*squeeze"):
        assert load_mat(tmp_path, {**MATLAB, "B": squeezed}).n_inputs == 3
    assert load_mat(tmp_path, {**MATLAB, "B": cells([squeezed])}).n_inputs == 3
    with pytest.raises(ModelError, match=r"C: .*squeeze"):
        load_mat(tmp_path, {**MATLAB, "C": squeezed})


def test_a_mat_file_of_version_7_3_or_with_a_repeated_name_is_refused(tmp_path):
    path = tmp_path / "model.mat"
    savemat(path, {"A": 0.5})
    data = path.read_bytes()
    path.write_bytes(data + data[128:])
    with pytest.raises(ModelError, match="Duplicate"):
        load_model(path)
    path.write_bytes(data[:124] + b"\0\2IM")
    with pytest.raises(ModelError, match="-v7"):
        load_model(path)


def test_a_sets_file_is_not_taken_for_a_model(tmp_path):
    compute_sets(Model(**PAPER)).save(tmp_path / "sets.npz")
    with pytest.raises(ModelError, match="looks like a sets file"):
        load_model(tmp_path / "sets.npz")


def test_pickles_are_refused(tmp_path):
    np.savez(tmp_path / "model.npz", A=np.array([{}], dtype=object))
    with pytest.raises(ModelError, match="A: is a pickled object"):
        load_model(tmp_path / "model.npz")


def test_files_that_unpack_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(values, "MAX_ARRAY_BYTES", 2**20)
    np.savez_compressed(tmp_path / "model.npz", A=np.zeros((400, 400)))
    savemat(tmp_path / "model.mat", {"A": np.zeros((400, 400))}, do_compression=True)
    for name in ("model.npz", "model.mat"):
        with pytest.raises(ModelError, match="unpacks to more than"):
            load_model(tmp_path / name)


def test_a_header_that_claims_a_huge_array_is_refused(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "model.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    with pytest.raises(ModelError, match="past the limit"):
        load_model(tmp_path / "model.npz")


@pytest.mark.parametrize("name", ["model.mat", "model.npz"])
def test_a_damaged_file_gives_a_model_or_a_refusal(tmp_path, name):
    np.savez(tmp_path / "model.npz", **PAPER)
    extras = {"C": sparse.csc_matrix([[1.0, 1.0]]), "state_names": cells(["a", "b"])}
    savemat(tmp_path / "model.mat", {**MATLAB, **extras})
    path, random = tmp_path / name, np.random.default_rng(0)
    whole = path.read_bytes()
    for place in random.permutation(len(whole))[:500]:
        path.write_bytes(whole[:place] + random.bytes(1) + whole[place + 1 :])
        with suppress(ModelError):
            assert load_model(path).n_states == 2
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[: length | 1])
        with pytest.raises(ModelError):
            load_model(path)
