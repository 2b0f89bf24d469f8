"""Finding one node's keys in a ROS parameter file that may serve other nodes too."""

from collections.abc import Collection, Mapping
from typing import Any

from periodic_rg_ros.errors import ModelError
from periodic_rg_ros.formats.unknown_keys import nearest_key

# Parameters of the nodes themselves, which may stand beside the keys of a model or a scenario.
NODE_PARAMETERS = ("sets_file", "use_sim_time", "start_type_description_service", "qos_overrides")
# Names that unrelated nodes use too, so that finding one in their sections means nothing.
COMMON_NAMES = (
    *("period", "sample_time", "epsilon", "storage", "steps", "input_names"),
    *("autostart", "horizon", "weights", "trigger", "epoch", "seed", "noise", "output_frame"),
)
# So alike that a stray key in a section for all nodes is taken for a misspelling.
_MISSPELLING = 0.8


def select_section(
    sections: Mapping[str, Mapping[str, Any]],
    markers: Collection[str],
    known: Collection[str],
    node: str,
) -> dict[str, Any]:
    """The keys of the one section that has any of `markers`, whatever its name.

    Keys among `known` are added from the sections that ROS would also apply: those of wildcards
    and, to a wildcard, that of `node`. None is dropped or overridden in silence.
    """
    owners = [name for name, keys in sections.items() if any(key in keys for key in markers)]
    if len(sections) == 1:
        owners = list(sections)
    if len(owners) != 1:
        found = f"{' and '.join(map(repr, owners))} each have" if owners else "no section has"
        raise ModelError(f"{found} {' or '.join(markers)}. Give it in exactly one node's section.")
    [owner] = owners
    selected = _without_node_parameters(sections[owner])
    for name, keys in sections.items():
        if name == owner:
            continue
        ours = _without_node_parameters(keys)
        if covers(name, owner) or (covers(owner, name) and name.split("/")[-1] == node):
            _merge(selected, ours, known, f"under {owner!r} and under {name!r}")
            continue
        may_apply = "*" in owner + name or name.split("/")[-1] == node
        for key in ours:
            if key in known and key not in COMMON_NAMES and (may_apply or key not in selected):
                raise ModelError(
                    f"{key} stands under {name!r} and the rest under {owner!r}, so it may or may "
                    "not be meant for it. Put them in one section, or use a file of their own."
                )
    return selected


def _without_node_parameters(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key.split(".")[0] not in NODE_PARAMETERS}


def covers(pattern: str, name: str) -> bool:
    """Whether ROS applies the section `pattern` to the node `name`."""
    wanted, parts = pattern.strip("/").split("/"), name.strip("/").split("/")
    reached = {0}  # how many parts of the name the pattern so far can account for
    for word in wanted:
        if word == "**":
            reached = set(range(min(reached, default=len(parts) + 1), len(parts) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(parts) and word in ("*", parts[at])}
    return len(parts) in reached


def _merge(
    selected: dict[str, Any], others: Mapping[str, Any], known: Collection[str], places: str
) -> None:
    for key, value in others.items():
        ours = key in known or nearest_key(key, known, _MISSPELLING)
        if ours and selected.setdefault(key, value) != value:
            raise ModelError(f"{key} has different values {places}. Keep one.")
