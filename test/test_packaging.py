"""package.xml, setup.py and the source tell one story."""

import sys
from xml.etree import ElementTree

import periodic_rg_ros
from support.source import ROOT, SOURCES, imports

MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
ROSDEP_KEYS = {key.text for key in MANIFEST.iter("exec_depend")}


def test_the_manifest_has_the_version_of_the_package():
    assert MANIFEST.findtext("version") == periodic_rg_ros.__version__


def test_no_key_comes_from_pip_which_the_build_farm_refuses():
    keys = [key.text for key in MANIFEST if key.tag.endswith("depend")]
    assert len(keys) > 10
    assert [key for key in keys if key.endswith("-pip")] == []


def test_rosdep_installs_all_that_the_source_imports():
    imported = {name.split(".")[0] for source in SOURCES for name in imports(source)}
    foreign = imported - sys.stdlib_module_names - {"periodic_rg_ros"}
    assert "numpy" in foreign
    assert [name for name in foreign if not {name, f"python3-{name}"} & ROSDEP_KEYS] == []
