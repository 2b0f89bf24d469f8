"""`report`."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from periodic_rg_ros import Model, compute_sets
from periodic_rg_ros.report.replayed_run import outputs_of
from periodic_rg_ros.simulation.closed_loop import simulate
from support.commands import LAG, NAMES, command, refusal, saved, sets_of, unsound
from support.source import ROOT

BAG = ("--bag", ROOT / "test/bags/joints.mcap", "--params", ROOT / "test/bags/joints.yaml")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures = [], "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "img":
            svg = base64.b64decode(dict(attrs)["src"].removeprefix("data:image/svg+xml;base64,"))
            self.pictures.append({text.strip() for text in ElementTree.fromstring(svg).itertext()})

    def handle_data(self, data):
        self.text += data

    def values(self, *keys):
        return [attrs[key] for _, attrs in self.tags for key in keys if key in attrs]


def report(path, *options, code=0):
    page = path.with_name("page.html")
    result = command("report", path, "-o", page, *options)
    assert (result.code, result.err) == (code, "")
    return Page(page)


def test_the_page_is_whole_self_contained_and_keeps_names_as_text(tmp_path):
    axes = ",".join(NAMES["state_names"])
    page = report(saved("names", tmp_path), "--scenario", "paper", "--axes", axes, "--slots", "1")
    assert page.values("id") == ["response", "references", "proof", "model", "sets", "storage"]
    assert all(link.startswith(("data:", "#")) for link in page.values("src", "srcset", "href"))
    assert "script" not in dict(page.tags) and page.values("role") == []
    assert len(page.pictures) == 5
    for name in (name for names in NAMES.values() for name in names):
        assert name in page.text
        assert any(name in picture for picture in page.pictures)
    assert all(words in page.text for words in ("Proved", "0.97966", "1.89000", "-0.48 +- 0.64j"))


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("no input", "Free response"),
        ("one state", "The sets along x0."),
        ("robust", "errors cost"),
        ("one side", "-inf to 0.99"),
        ("alternating", "No constant reference"),
        ("far", "the steady state of v = (-995)"),
    ],
)
def test_each_kind_of_sets_has_a_page(tmp_path, kind, words):
    page = report(saved(kind, tmp_path), "--slots", "0")
    assert words in page.text
    assert page.values("role") == []


@pytest.mark.parametrize("widening", [1.5, -1])
def test_a_failed_proof_heads_the_page(tmp_path, widening):
    page = report(unsound(tmp_path, widening), "--steps", 20, "--axes", "x0", code=1)
    assert page.text.strip().startswith("NOT PROVED")
    assert page.values("class")[0] == "verdict bad"
    assert "Proved" not in page.text


def page_of(model, folder, *options):
    compute_sets(model).save(folder / "sets.npz")
    return report(folder / "sets.npz", "--axes", "x0", *options)


def test_evidence_is_apart_from_the_proof_and_a_failed_check_is_an_alarm(tmp_path):
    lines = ["Measured on <b>9</b> ticks.", "The check FAILED: y0 was beyond its bound."]
    model = Model(**LAG, y_min=-1, y_max=1, y_error_max=0.25, evidence=lines)
    page = page_of(model, tmp_path)
    proved, measured = page.text.split("What is proved")[1].split("What is measured, not proved")
    assert lines[0] in measured and lines[0] not in proved
    assert "0.25 below, 0.25 above" in measured and "25.3% of the range" in page.text
    assert page.values("class")[0] == "verdict bad" and "failed its own check" in page.text


def test_every_member_is_run_and_a_crossing_on_any_heads_the_page(tmp_path):
    family = Model.family([Model(**LAG, C=c, y_min=-1, y_max=1) for c in (1, 3)])
    page = page_of(family, tmp_path, "--x0", "0.5", "--reference", "0", "--steps", 5)
    assert "members" in page.values("id") and page.values("class")[0] == "verdict bad"
    assert "Simulated on member 1:" in page.text and "on member 0" not in page.text
    assert page.text.count("a limit was CROSSED") == 1


def test_a_replayed_bag_is_shown(tmp_path):
    page = report(saved("periodic", tmp_path), *BAG, "--axes", "x0,v0", "--project", "--slots", "2")
    assert "replay" in page.values("id")
    assert all(words in page.text for words in ("open loop", "held", "Projections on x0 and v0"))
    assert any({"time (s)", "held"} <= picture for picture in page.pictures)


def test_a_bags_outputs_are_the_plants_wherever_the_delayed_input_is_known():
    model = sets_of("orbit").model.replace(D=0.25)
    run = simulate(sets_of("orbit"), plant=model, steps=12)
    kept = np.delete(np.arange(12), 5)
    y = outputs_of(model, run.slot[kept], run.x[kept], run.v[kept])
    assert np.flatnonzero(np.isnan(y)).tolist() == [0, 5]
    assert np.nanmax(np.abs(y - run.y[kept])) < 1e-12


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--axes x0,q", "x0, x1, v0"),
        ("--axes x0,x1,v0", "one or two"),
        ("--slots 3", "from 0 to 2"),
        ("--at v0", "NAME=VALUE"),
        ("--at v0=big", "--at"),
        ("--bag b", "--params"),
        ("-o sets.npz", "would overwrite"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    path = saved("paper", tmp_path)
    assert cause in refusal("report", path, "-o", "page.html", *words.split())
    assert list(tmp_path.iterdir()) == [path]
