import numpy as np
import pytest

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.formats.csv_table import read_table

PLAIN = 'slot,x:a,status,y:b\n0,1.125,"passed, twice",-2e-3\n1,1500.5,limited,\n'
SEMICOLONS = "slot;x:a;status;y:b\n0;1,125;passed;-2E-03\n1;1500,5;limited;\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "run.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_table(path, lambda name: name == "slot" or name.startswith(("x:", "y:")))

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        SEMICOLONS,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r"),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("limited", "gedr\u00fcckt").encode("cp1252"),
        "sep=;\n" + SEMICOLONS,
        PLAIN.upper(),
        "x: a run of the arm;;;\n;;;\n" + SEMICOLONS.replace("\n1", "\n;;;\n\n1") + ";;;\n",
        "# " + PLAIN + "# the end\n",
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace(",", " , ").replace("1.125", '"1.125"'),
        PLAIN.replace("1.125", '"1,125"').replace("1500.5", '"1500,5"'),
        PLAIN.replace("1500.5", '"1,500.50"').replace("-2", "\u22122"),
        PLAIN.replace("limited,", '"two\nlines",#N/A'),
        SEMICOLONS.replace("1500,5", "1.500,5"),
        SEMICOLONS.replace("1500,5", "1\xa0500,5"),
    ],
    ids=range(18),
)
def test_ways_to_save_one_table(read, text):
    columns = read(text).columns
    assert list(columns) == ["slot", "x:a", "y:b"]
    np.testing.assert_array_equal(
        list(columns.values()), [[0, 1], [1.125, 1500.5], [-0.002, np.nan]]
    )


def test_rows_know_their_lines(read):
    assert read("title\n\nslot\n0\n\n1\n").lines.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("0,1\n1,2\n", "no header"),
        ("slot,x:a\n", "no rows"),
        ("slot,x:a,x:a\n0,1,2\n", "two columns are named 'x:a'"),
        ("slot;x:a\n0;1,500\n", "line 2, column 'x:a': '1,500' may have decimals or thousands"),
        ("slot;x:a\n0;1.500\n", "decimals or thousands"),
        ('slot,x:a\n0,0.5\n1,"1,500"\n', "line 3.*is no number"),
        ("slot;x:a\n0;0,5\n1;0.5\n", "line 3.*is no number"),
        ("slot,x:a\n0,1,5\n", "line 2 has 3 cells.*decimal commas"),
        ("slot,x:a,y:b\n0,1,2\n1,1", "line 3 has 2 cells"),
        ("slot,x:a\n,m/s\n0,1\n", "'m/s' is no number"),
        ("slot,x:a\n0,5%\n", "no number"),
        ("slot,x:a\n0,(5)\n", "no number"),
        ("slot,x:a\n0,1_0\n", "no number"),
        ("slot,x:a\n#REF!,1\n", "no number"),
        ('slot,x:a,note\n0,1,"open\n1,2,b\n2,3,c\n', "Close every quote"),
        ("slot,x:\u00e9\n0,1\n".encode("cp1252"), "UTF-8"),
        (b"PK\3\4", "Save the sheet as CSV"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"run.csv: .*{message}"):
        read(text)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "absent.csv", bool)
