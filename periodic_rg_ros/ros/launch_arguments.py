"""Arguments of a launch file that stay inside it.

An include sets its arguments in the including file's scope, for good. The next include of the same
file would inherit them, and Nav2 would take our `params_file` and `namespace` for its own.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch.actions import OpaqueFunction

import launch


def self_contained(
    arguments: Sequence[Any], actions: Callable[[Mapping[str, str]], list[Any]]
) -> Any:
    """A description that declares `arguments`, and runs the `actions` of their values.

    It leaves each argument as it was before the include. Call it in generate_launch_description.
    """
    names = [argument.name for argument in arguments]
    before = _configurations_before_the_include()

    def run(context: Any) -> list[Any]:
        scope = context.launch_configurations
        given = {name: scope.pop(name) for name in names}
        scope.update({name: before[name] for name in names if name in before})
        return actions(given)

    # To mypy, `launch` is this project's folder of launch files.
    return launch.LaunchDescription(  # type: ignore[attr-defined]
        [*arguments, OpaqueFunction(function=run)]
    )


def _configurations_before_the_include() -> dict[str, Any]:
    """Launch loads a file before it sets the include's arguments, but hands it no context."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "get_launch_description" and "context" in frame.f_locals:
            return dict(frame.f_locals["context"].launch_configurations)
        frame = frame.f_back
    return {}
