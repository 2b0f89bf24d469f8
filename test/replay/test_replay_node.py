"""Which sections of a parameter file a replay takes, and which topics follow."""

import pytest

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.replay.node_settings import read_node
from support.bags import write_sections

A, B = {"sets_file": "a"}, {"sets_file": "b"}


def read(tmp_path, sections, node=None, namespace=None, remap=()):
    params = write_sections(tmp_path / "params.yaml", sections)
    return read_node(params, None, node, namespace, dict(remap))


@pytest.mark.parametrize(
    ("sections", "options", "status"),
    [
        ({"/**": A}, {}, "/reference_governor"),
        ({"/**": A}, {"namespace": "/"}, "/reference_governor"),
        ({"/**": A}, {"namespace": "arm/"}, "/arm/reference_governor"),
        ({"/**": B, "reference_governor": A, "other": B}, {}, "/reference_governor"),
        ({"reference_governor": B, "/**": A}, {}, "/reference_governor"),
        ({"plant": B, "set_computer": B, "/arm/guard": A, "rviz": {"x": 1}}, {}, "/arm/guard"),
        ({"/**/guard": B, "/arm/guard": A}, {}, "/arm/guard"),
        ({"/**/guard": A}, {"namespace": "/arm"}, "/arm/guard"),
        ({"/arm/guard": A, "/leg/guard": B}, {"namespace": "/arm"}, "/arm/guard"),
        ({"/arm/guard": A, "/guard": B}, {"node": "guard", "namespace": "/arm"}, "/arm/guard"),
        ({"/arm/**": A, "/leg/**": B}, {"node": "/arm/guard"}, "/arm/guard"),
        ({"left": A, "right": B}, {"node": "left"}, "/left"),
    ],
)
def test_the_governor_s_sections_are_found(tmp_path, sections, options, status):
    node = read(tmp_path, sections, **options)
    assert (node.settings.sets_file, node.topics["~/status"]) == ("a", f"{status}/status")


@pytest.mark.parametrize(
    ("sections", "options", "cause"),
    [
        ({"left": A, "right": B}, {}, "several governors: /left, /right"),
        ({"left": A}, {"node": "right"}, "no section applies to the node /right"),
        ({"/arm/**": A}, {}, "--namespace"),
    ],
)
def test_doubt_is_refused(tmp_path, sections, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, sections, **options)


def test_names_are_expanded_as_in_ros(tmp_path):
    remap = {"state": "odom", "/arm/reference": "/goal", "governed_reference": "~/out"}
    assert read(tmp_path, {"/arm/guard": A}, remap=remap).topics == {
        "state": "/arm/odom",
        "reference": "/goal",
        "governed_reference": "/arm/guard/out",
        "~/status": "/arm/guard/status",
        "/clock": "/clock",
    }


def test_a_plain_file_serves_too(tmp_path):
    (tmp_path / "plain.yaml").write_text("sets_file: a\nlaw: command\n")
    assert read_node(tmp_path / "plain.yaml", None, None, None, {}).settings.law == "command"
