import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.matrix_text import format_matrix, parse_matrix


@pytest.mark.parametrize(
    "text",
    [
        "1 -0.5; 1e-3 2",
        "[1, -0.5; 0.001, 2]",
        "A = [1 -.5\r\n 1E-03 +2.];",
        "[[1, -0.5], [0.001, 2]]",
        "[[ 1.e+00 -5.e-01]\n [ 1.e-03  2.e+00]]",
        "[[1 -0.5] [0.001 2]]",
        "array([[ 1. , -0.5],\n       [1e-3,  2. ]], dtype=float32)",
        "np.array([[np.float64(1.0), -1/2], [1 / 1000, 2],])",
        "((1, -0.5), (0.001, 2))",
        "[1 -0.5]\n[0.001 2]",
        "1\t\u22120.5\r1e\u22123\xa02",
        "\u23a1 1 \u20130.5 \u23a4\n\u23a3 0.001 2 \u23a6",
        "\u201c1 -0.5; 0.001 2\u201d",
        "[1, - 0.5; 0.001, 2;]",
        "[1 ...\n -0.5; % first row\n 0.001 2] % second",
        "[1 0.001; -0.5 2]'",
        "A =\n\n   1.0e-03 *\n\n   1000  -500\n   1  2000\n",
        ">> A\n\nA =\n\n  Column 1\n\n 1\n 0.001\n\n  Column 2\n\n -0.5\n 2",
        "[1 -5.0D-1; 1d-3 2] % poles near 1 and 2",
        "[1 -0.5\n%{\n9 9\n %{\n %}\n9 9\n%}\n0.001 2]",
        "[1\t-0.5;\n\t0.001\t2]",
        "\t1\t-0.5\t% first\n\t0.001\t2",
        "[1 0.001; -0.5 2].'",
    ],
)
def test_spellings_of_one_matrix(text):
    assert parse_matrix(text).tolist() == [[1, -0.5], [0.001, 2]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10/7", 10 / 7),
        ("[5]", [5]),
        ("1 -2", [1, -2]),
        ("1; 2", [[1], [2]]),
        ("[[1, 2]]", [[1, 2]]),
        ("[[[1]], [[2]]]", [[[1]], [[2]]]),
        ("inf -Inf .inf -Infinity np.inf \u2212\u221e", [np.inf, -np.inf] * 3),
        ("[]", []),
        ("A(:,:,1) = [1 2];\nA(:,:,2) = [3 4];", [[[1, 2]], [[3, 4]]]),
        ("1.0e+03 *\n\n 1.5 Inf", [1500, np.inf]),
        ("ans =\n\nDiagonal Matrix\n\n 1 0\n 0 2", [[1, 0], [0, 2]]),
        ("2-element Vector{Float64}:\n 1.0\n 2.0", [[1], [2]]),
    ],
)
def test_values_and_shapes(text, expected):
    assert parse_matrix(text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 - 2", "sign or a subtraction"),
        ("1-2", "no arithmetic"),
        ("2*pi", "no arithmetic"),
        ("10\u00b2", "not a number"),
        ("\u0661", "not a number"),
        ("\u2014 1", "not a number"),
        ("5%", "not a number"),
        ("1 0 % folded by YAML 0 1", "not a number"),
        ("1:30", "not a number"),
        ("1_000", "not a number"),
        ("0x10", "not a number"),
        ("010", "leading zero"),
        ("1,000", "leading zero"),
        ("1 000", "leading zero"),
        ("1\u202f200", "thin space"),
        ("0,8 -0,5; 0,2 0,5", "decimal comma"),
        ("1,,2", "missing number"),
        ("[1 2 ... 8 9]", "left out"),
        ("[[1 2]\n ...\n [8 9]]", "left out"),
        ("[[1 2 ...\n 8 9]]", "left out"),
        ("Columns 1 through 2\n1 2", "mat2str"),
        ("1 2; 3", "row 2 has 1 numbers but row 1 has 2"),
        ("[[1;0] [0;1]]", "joins blocks"),
        ("[[.5, .1] [-.2, .7]]", "two columns in Julia"),
        ("[[1 2] [3 4]; [5 6] [7 8]]", "joins blocks"),
        ("[[1 2\n3 4] [5 6\n7 8]]", "joins blocks"),
        ("[1; 2;; 3; 4]", "joins columns"),
        ("[1 2]\n[3 4]'", "transposes only"),
        ("1 0\n%{\n0 1", "never closed"),
        ("1 0\n%{ was\n0 1\n%}", "block of comment"),
        ("[1 #= one =# 2\n3]", "block of comment"),
        ("# type: diagonal matrix\n1\n2", "Octave"),
        ("% to do", "no numbers"),
        ("B =", "no numbers"),
        ("(0.5)", "negative"),
        ("-\t1", "dash"),
        ("1\u200b2", "invisible"),
        ("matrix(0, 2, 2)", "no brackets"),
        ("np.array([0.5, 1], dtype=int)", "would round"),
        ("A(:,:,2) =\n1 2", "one page alone"),
        ("A(:,:,1) =\n1\nA(:,:,3) =\n2", "count from 1"),
        ("A(:,:,1) =\n1\nB(:,:,2) =\n2", "two arrays"),
        ("Column 1\n1\nColumn 3\n2", "blocks of columns"),
        ("3\u00d72 Matrix{Float64}:\n1 2\n3 4", "has 4 numbers"),
        ("2 [1 0]", "outside the brackets"),
        ("[1 2", "missing"),
        ("[1 2)", "closes no bracket"),
        ("[" * 10_000, "nest"),
        ("nan", "For no limit"),
        ("1+2i", "complex"),
        ("1/0", "zero"),
        ("1e999", "too large"),
        ("1e300/1e-300", "too large"),
        ("__import__('os').getcwd()", "not a number"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(ModelError, match=cause):
        parse_matrix(text)


@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_nan=False)))
def test_what_other_programs_print_is_read_exactly(matrix):
    with np.printoptions(floatmode="unique", linewidth=40):
        texts = [str(matrix), repr(matrix), json.dumps(matrix.tolist()), format_matrix(matrix)]
    for text in texts:
        assert np.array_equal(np.atleast_2d(parse_matrix(text)), matrix), text


PIECES = [*"0123456789 ,;[]()\n.-+e/%'*=\u2212", "inf", "...", "array(", "nan", "1e308"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=16).map("".join) | st.text(max_size=10))
def test_any_text_gives_numbers_or_a_refusal(text):
    with suppress(ModelError):
        assert not np.isnan(parse_matrix(text)).any()
