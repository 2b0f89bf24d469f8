"""Finding a file that a ROS parameter names."""

import os
import re
import sys
import warnings
from pathlib import Path

from periodic_rg_ros.errors import InputError

_SUBSTITUTION = re.compile(r"\$\(([^()]*)\)")


def install_prefixes() -> list[Path]:
    """The sourced workspaces, the newest first, and then this Python's own prefix."""
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    return [Path(prefix) for prefix in prefixes if prefix]


def expand(text: str, file: Path | None) -> str:
    """`text` with the substitutions of launch done that need no launch. It stood in `file`."""

    def substitute(match: re.Match[str]) -> str:
        verb, *words = match[1].split() or [""]
        words = [word.strip("'\"") for word in words]
        if verb in ("find-pkg-share", "find-pkg-prefix") and len(words) == 1:
            prefix = _prefix_of(words[0])
            return str(prefix / "share" / words[0] if verb == "find-pkg-share" else prefix)
        if verb == "env" and len(words) in (1, 2):
            if words[0] not in os.environ and len(words) == 1:
                raise InputError(f"the environment variable {words[0]} is not set. Set it.")
            return os.environ.get(words[0], words[-1])
        if verb == "dirname" and not words and file is not None:
            return str(file.parent)
        raise InputError(
            f"{match[0]} is not known here. Use $(find-pkg-share PACKAGE) or $(env NAME), "
            "or have launch fill it in, with allow_substs."
        )

    return _SUBSTITUTION.sub(substitute, text)


def locate(text: str, file: Path | None) -> str:
    """The path of a file to read: from the working folder, else from that of `file`."""
    path = expand(text, file)
    here = os.path.expanduser(path)
    if file is None or os.path.isabs(here):
        return path
    # colcon's --symlink-install links a parameter file, and maybe not the file beside it.
    places = [here, str(file.parent / here), str(file.resolve().parent / here)]
    found = [place for place in places if os.path.isfile(place)]
    if len(found) > 1 and not os.path.samefile(*found[:2]):
        warnings.warn(
            f"{text} is both {os.path.abspath(found[0])}, which is read, and {found[1]}. "
            "Remove one, or give a full path.",
            stacklevel=2,
        )
    return found[0] if found else path


def _prefix_of(package: str) -> Path:
    for prefix in install_prefixes():
        if os.path.isfile(prefix / "share/ament_index/resource_index/packages" / package):
            return prefix
    raise InputError(f"the package {package!r} is not found. Source the workspace that has it.")
