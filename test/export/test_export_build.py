"""The two files as a firmware project sees them, and the figures that their header states."""

import itertools
import re
import subprocess

import numpy as np
import pytest

from periodic_rg_ros import compute_sets
from periodic_rg_ros.export.source import export
from support.c_governor import C99, CXX, CGovernor, closed_loop, rough_run, run
from support.edge_plants import some_way, steady
from support.random_plants import FEATURES, lag, paper, random_model
from support.source import ROOT


@pytest.fixture(scope="module")
def small():
    return compute_sets(paper(), epsilon=0.05)


@pytest.fixture(scope="module")
def rich():
    return compute_sets(random_model(10, 2, FEATURES), "periodic", 0.05, segments=3)


def test_the_manuals_controller_runs_in_cpp_beside_a_second_export(small, rich, tmp_path):
    export(small, "pitch").write(tmp_path)
    export(rich, "other", single=True).write(tmp_path)
    (sketch,) = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/export-c.md").read_text(), re.DOTALL)
    main = """
        #include <cstdio>
        #include "other.h"
        int main() {
            other_state second;
            other_init(&second);
            PitchGovernor first;
            first.activate(0.0);
            double command = 0.0;
            const bool good = first.update(1, {{0.0, 0.0}}, 0.15, command);
            std::printf("%d %.5f %d", good, command, other_mismatch(&second));
        }
    """
    (tmp_path / "main.cpp").write_text(sketch + main)
    run(*C99, "-c", "pitch.c", cwd=tmp_path)
    run(*CXX, "main.cpp", "pitch.o", "-x", "c++", "other.c", "-o", "main", cwd=tmp_path)
    assert run("./main", cwd=tmp_path) == "1 0.07937 0"


def test_the_manuals_controller_steps_once_a_tick_on_a_jittery_clock(small, tmp_path):
    export(small, "pitch").write(tmp_path)
    (sketch,) = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs/export-c.md").read_text(), re.DOTALL)
    main = """
        #include <cstdio>
        int main() {
            PitchGovernor governor;
            governor.activate(0.0);
            double command = 0.0, other = 0.0;
            bool good = governor.update(governor.tick_at(0.0199, 0.02), {{0, 0}}, 0.15, command);
            const bool again = governor.update(governor.tick_at(0.0203, 0.02), {{9, 9}}, -1, other);
            std::printf("%d %.5f %d %.5f", good, command, again, other);
        }
    """
    (tmp_path / "main.cpp").write_text(sketch + main)
    run(*CXX, "main.cpp", "-x", "c++", "pitch.c", "-o", "main", cwd=tmp_path)
    assert run("./main", cwd=tmp_path) == "1 0.07937 1 0.07937"


@pytest.mark.parametrize(("which", "single"), [("small", True), ("rich", False)])
def test_it_needs_nothing_and_takes_the_memory_stated(which, single, request, tmp_path):
    files = export(request.getfixturevalue(which), "gov", single)
    files.write(tmp_path)
    flags = ["-ffreestanding", "-nostdinc", "-fno-stack-protector", "-c", "gov.c"]
    run(*C99, *flags, "-O0", "-fcallgraph-info=su", cwd=tmp_path)
    symbols = [line.split() for line in run("nm", "-S", "gov.o", cwd=tmp_path).splitlines()]
    assert {symbol[-2] for symbol in symbols} == {"T", "t", "r"}  # nothing undefined or writable
    tables = sum(int(size, 16) for _, size, kind, _ in symbols if kind == "r")
    assert tables == files.cost.table_bytes

    graph = (tmp_path / "gov.ci").read_text()
    frames = dict(re.findall(r'title: "(\S+)" label: "[^"]*\\n(\d+) bytes \(static\)', graph))
    calls = re.findall(r'sourcename: "(\S+)" targetname: "(\S+)"', graph)

    def depth(function):  # would not end if the C were recursive
        below = (depth(callee) for caller, callee in calls if caller == function)
        return int(frames[function]) + max(below, default=0)

    assert files.cost.stack_bytes / 2 < depth("gov_step") <= files.cost.stack_bytes
    run(*C99, *flags, "-O2", cwd=tmp_path)  # some warnings need the optimiser


def test_the_papers_example_fits_in_the_papers_384_bytes(small):
    assert export(small, "gov", single=True).cost.table_bytes <= 384


# The export again, with a real type that counts. At exit it prints the most that a step took, of
# the ordinary ones, of those that looked ahead, and of those that started or recovered.
COUNTED = """
#include <cstdio>
static long done, peaks;
struct Real {
    TYPE v;
    Real() = default;
    Real(TYPE given) : v(given) {}
};
#define ARITHMETIC(op) \\
    Real operator op(Real a, Real b) { ++done; return a.v op b.v; } \\
    void operator op##=(Real &a, Real b) { a = a op b; }
#define COMPARISON(op) bool operator op(Real a, Real b) { ++done; return a.v op b.v; }
ARITHMETIC(+) ARITHMETIC(-) ARITHMETIC(*) ARITHMETIC(/)
COMPARISON(<) COMPARISON(>) COMPARISON(<=) COMPARISON(>=)
Real operator-(Real a) { ++done; return -a.v; }
#define TYPE Real
#define gov_step uncounted_step
#include "marked.c"
#undef gov_step
static struct Most {
    long of[3];
    ~Most() { std::printf("%ld %ld %ld", of[0], of[1], of[2]); }
} most;
extern "C" int gov_step(gov_state *g, unsigned slot, const Real *x, const Real *r, Real *v) {
    const bool first = !g->holding;
    done = peaks = 0;
    const int status = uncounted_step(g, slot, x, r, v);
    long &record = most.of[first || status > gov_LIMITED ? 2 : peaks > 0];
    if (done > record) record = done;
    return status;
}
"""


@pytest.mark.parametrize(("which", "single"), [("small", False), ("rich", True)])
def test_no_step_takes_more_operations_than_stated(which, single, request, tmp_path):
    (tmp_path / "counted.cpp").write_text(COUNTED.replace("TYPE", "float" if single else "double"))
    sets = request.getfixturevalue(which)
    files, opening = export(sets, "gov", single), "static void note_peak(gov_state *g)\n{"
    (tmp_path / "marked.c").write_text(files.source.replace(opening, opening + "++peaks;"))
    with CGovernor(sets, tmp_path, single, compiler=["g++", "-O1"], source="counted.cpp") as c:
        statuses = {status for status, _, _ in rough_run(c, 0, steps=600, kicks=0.05)}
        if which == "small":
            way = some_way(sets, np.random.default_rng(0))
            closed_loop(c, steady(sets.model, way)[0], [way] * 3 + [-way] * 30 + [way] * 30, way)
    ordinary, edge, searching = map(int, c.last_words.split())
    assert "infeasible" in statuses and edge > 0
    assert files.cost.ordinary_operations / 3 < ordinary <= files.cost.ordinary_operations
    assert edge <= files.cost.edge_operations
    assert ordinary < searching <= files.cost.worst_operations


def test_sets_with_next_to_no_rows_compile(tmp_path):
    free = {"y_min": [[-1], [-float("inf")]], "y_max": [[1], [float("inf")]], "period": 2}
    only_v = {"y_min": None, "y_max": None, "v_max": [1], "period": 2}
    cases = itertools.product([free, only_v], ["fixed", "periodic"], [False, True])
    for i, (changes, formulation, single) in enumerate(cases):
        export(compute_sets(lag(**changes), formulation), f"gov{i}", single).write(tmp_path)
    assert run(*C99, "-fsyntax-only", *tmp_path.glob("*.c"), cwd=tmp_path) == ""


def test_fast_math_is_refused(small, tmp_path):
    export(small, "gov").write(tmp_path)
    done = subprocess.run([*C99, "-ffast-math", "-E", "gov.c"], cwd=tmp_path, capture_output=True)
    assert done.returncode
    assert b"without -ffast-math" in done.stderr


def test_users_names_stay_inside_their_comment(tmp_path):
    names = {"state_names": ["a */ int oops; /* ??/", "θ {{ name }}"], "input_names": ["v\\"]}
    files = export(compute_sets(paper(**names)), "gov")
    files.write(tmp_path)
    assert "int oops;" in files.header
    assert "{{ name }}" in files.header
    assert "oops" not in run(*C99, "-E", "gov.h", cwd=tmp_path)
