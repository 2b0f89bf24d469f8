"""What other programs show is read exactly, or refused with a cure that works."""

import re
import textwrap

import numpy as np
import pytest
import yaml

from periodic_rg_ros import Model, load_model
from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.model.files import model_from_parameters
from support import pastes
from support.pastes import DISPLAYS, DOUBTFUL, SCRIPTS

WRITERS = {**DISPLAYS, **SCRIPTS, **DOUBTFUL}
STYLES = {"block": "|2\n{}", "quoted": '"\n{}"', "single": "'\n{}'", "folded": ">2\n{}"}
WAYS = ["python", *STYLES, "node"]


def read(folder, way, key, text, n):
    """The value of `key` in a model of n states. A node is given what ROS makes of quotes."""
    others = {"A": np.zeros((n, n)).tolist()} if key != "A" else {}
    if way == "python":
        return getattr(Model(**others, **{key: text}), key)
    value = STYLES.get(way, STYLES["quoted"]).format(textwrap.indent(text, "  ", lambda _: True))
    document = "".join(f"{name}: {rows}\n" for name, rows in others.items()) + f"{key}: {value}\n"
    if way == "node":
        parameters = yaml.load(document, yaml.BaseLoader) | others
        return getattr(model_from_parameters(parameters, "node", folder), key)
    (folder / "model.yaml").write_text(document, encoding="utf-8")
    return getattr(load_model(folder / "model.yaml"), key)


def cures(message, array, text, way):
    """What a user who follows each piece of advice in `message` writes next, and in which way."""
    pages = array if array.ndim == 3 else [array]
    if "mat2str(A(:,:,k), 17) for each timeslot" in message:
        yield [pastes.mat2str(page) for page in pages], "python"
    if "A.tolist()" in message:
        yield str(array.tolist()), way
    if "show(Array{Float64}(A))" in message:
        yield pastes.julia_show(array), way
    if "starts with |" in message and way != "block":
        yield text, "block"
    if re.search("Remove the comment|[Pp]art (the )?rows (with|by one) ';'", message):
        yield [pastes.code(page) for page in pages], "python"
    if re.search("with a point|Write 1[05]|Fill it in|General format|with its sign", message):
        yield pastes.grid(array, "{}", "\t") if array.ndim == 2 else text, "block"


def sample(random, paged):
    """A key, the number of states, and a value with zeros, signs and thousands in it."""
    key = str(random.choice(["A", "B", "C", "y_max"]))
    n, other = (int(size) for size in random.choice([1, 2, 2, 3, 4, 7, 12], 2))
    shape = {"A": (n, n), "B": (n, other), "C": (other, n), "y_max": (1, n)}[key]
    if key == "y_max" and random.random() < 0.5:
        shape = (n, 1)
    shape = (int(random.integers(2, 4)), *shape) if paged else shape
    array = np.round(random.normal(size=shape) * random.choice([1, 30, 3000]), random.integers(5))
    array = np.where(random.random(shape) < 0.2, 0, array) + 0.0
    return key, n, array


def is_same(found, array):
    """Only the product with MATLAB's factor may round."""
    return found.size == array.size and np.allclose(
        found, array.reshape(found.shape) if found.ndim == 2 else array, rtol=4e-16, atol=0
    )


def check(folder, name, seed):
    random = np.random.default_rng([seed, *name.encode()])
    key, n, array = sample(random, paged=name in DISPLAYS and seed % 2)
    text = WRITERS[name](array)
    for way in WAYS:
        try:
            assert is_same(read(folder, way, key, text, n), array), (way, key, text)
        except ModelError as error:
            assert name in DOUBTFUL or way == "node", (way, key, text, error)
            advice = list(cures(str(error), array, text, way))
            assert advice, (way, key, text, error)
            for cured, cured_way in advice:
                if cured is not text or name not in DOUBTFUL:  # else it has a second fault
                    assert is_same(read(folder, cured_way, key, cured, n), array), (error, cured)


@pytest.mark.parametrize("name", WRITERS)
def test_a_paste_is_read_exactly_or_cured(tmp_path, name):
    for seed in range(8):
        check(tmp_path, name, seed)


@pytest.mark.parametrize("way", WAYS[:-1])
@pytest.mark.parametrize("length", [8, 12, 13, 18])
@pytest.mark.parametrize("name", ["numpy print", "numpy repr"])
def test_a_vector_that_numpy_wrapped(tmp_path, name, length, way):
    vector = np.round(np.random.default_rng(0).random(length), 8)
    assert "\n" in WRITERS[name](vector)
    assert is_same(read(tmp_path, way, "y_max", WRITERS[name](vector), length), vector)


@pytest.mark.parametrize("way", WAYS[:-1])
def test_two_tabs_are_a_blank_cell_if_that_fits(tmp_path, way):
    assert read(tmp_path, way, "C", "1\t\t2", 2).tolist() == [[[1, 2]]]
    with pytest.raises(ModelError, match="a cell blank"):
        read(tmp_path, way, "C", "1\t\t2", 3)


FOLDED_ROWS = "1 0; % position\n\n0 1; % speed\n1 1"


@pytest.mark.parametrize("way", WAYS[:-1])
def test_no_row_vanishes_in_a_comment(tmp_path, way):
    assert read(tmp_path, way, "C", FOLDED_ROWS, 2).tolist() == [[[1, 0], [0, 1], [1, 1]]]


def test_a_node_refuses_a_comment_that_may_have_swallowed_a_row(tmp_path):
    with pytest.raises(ModelError, match="may hold a row"):
        read(tmp_path, "node", "C", FOLDED_ROWS, 2)
    block = {"A": "0 0; 0 0", "B": "1 % state 1\n2 % state 2\n"}
    assert model_from_parameters(block, "node", tmp_path).B.tolist() == [[[1], [2]]]


@pytest.mark.parametrize("note", ["", " % " + "a long note, " * 9])
def test_lines_that_a_yaml_writer_wrapped_are_no_rows(tmp_path, note):
    A = np.arange(64).reshape(8, 8) / 64
    for rows in ("; ", "\n"):
        for style in (None, '"', ">"):
            text = yaml.safe_dump({"A": pastes.code(A, rows=rows) + note}, default_style=style)
            (tmp_path / "model.yaml").write_text(text)
            assert load_model(tmp_path / "model.yaml") == Model(A=A)


@pytest.mark.parametrize("way", WAYS[:-1])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,500.00", "group thousands"),
        ("y = 1,5", "decimal commas"),
        ("1,5 % metres", "decimal commas"),
        ("1.500,25", "decimal commas"),
        ("1\xa0500", "group thousands"),
        ("(1,500.00)", "General format"),
        ("1\t\n\t2", "row 1, column 2 is blank"),
        ("[1\t\n\t2]", "row 1, column 2 is blank"),
        ("1;\n;2", "row 1, column 2 is blank"),
        ("1\t", "a cell blank"),
        ("1\n#N/A", "spreadsheet's mark"),
        ("5 %\n10 %", "percent"),
        ("- 1\n- 2", "bullet"),
    ],
)
def test_two_limits_that_may_be_something_else(tmp_path, way, text, cause):
    with pytest.raises(ModelError, match=cause):
        read(tmp_path, way, "y_max", text, 2)
