"""The node that computes the sets."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rclpy.node

from periodic_rg_ros.errors import InputError
from periodic_rg_ros.model.files import load_model
from periodic_rg_ros.model.keys import MODEL_KEYS, MODEL_MARKERS, OPTION_KEYS
from periodic_rg_ros.ros.parameters import NodeParameters, parameter_files
from periodic_rg_ros.sets.compute import compute_sets
from periodic_rg_ros.sets.progress import Progress
from periodic_rg_ros.ticking.parameter_tables import (
    TEXT,
    parameter,
    read_table,
    refuse_unknown_parameters,
    rows,
)
from periodic_rg_ros.ticking.settings import Settings

_LOG_EVERY = 1.0  # seconds


@dataclass(frozen=True)
class ComputerSettings:
    """The parameters of `sets_node`, beside the keys of a model."""

    sets_file: str = parameter(TEXT, "", "The file to write. Required.")
    model_file: str = parameter(
        TEXT, "", "A model file of any format, in place of the model's keys as parameters."
    )


class Node(rclpy.node.Node):
    """Computes the sets once, and writes them."""

    def __init__(self, argv: Sequence[str]) -> None:
        super().__init__("set_computer")
        self._argv = argv
        self._logged = -_LOG_EVERY
        self._stopping = False
        self._given = NodeParameters(self, argv)
        self._given.declare_table(ComputerSettings)
        self._given.declare(MODEL_KEYS, {})

    def run(self) -> None:
        """Do the job."""
        ours, sources = [*rows(ComputerSettings), *MODEL_KEYS], self._given.sources
        given = self._given.values(ours, MODEL_MARKERS)
        # The governor's parameters may share a file with the model's.
        refuse_unknown_parameters(given.keys() - rows(Settings), ours)
        given = sources.expanded(sources.located(given, "model_file"), "sets_file")
        settings = read_table(ComputerSettings, given)
        if not settings.sets_file:
            raise InputError("sets_file: is not set. Give the path to write, such as sets.npz.")
        target = Path(settings.sets_file).expanduser()
        for source in filter(None, (settings.model_file, *parameter_files(self._argv))):
            if target.resolve() == Path(source).expanduser().resolve():
                raise InputError(f"sets_file: {target} holds the model. Give another path.")
        keys = {key: value for key, value in given.items() if key in MODEL_KEYS}
        sets = compute_sets(**self._arguments(settings.model_file, keys), progress=self._progress)
        self._leave_if_stopped()
        sets.save(target)
        self.get_logger().info(f"wrote {target}: {sets!r}")

    def stop(self) -> None:
        """End the computation at its next report of progress."""
        self._stopping = True

    def _leave_if_stopped(self) -> None:
        if self._stopping:
            raise KeyboardInterrupt

    def _arguments(self, model_file: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        """The model, and the options that override its file's."""
        if not model_file:
            return {"model": self._given.model(keys)}
        for key in keys.keys() - OPTION_KEYS:
            raise InputError(
                f"{key} is given beside model_file. Put it in {model_file}: only "
                f"{', '.join(OPTION_KEYS)} may be set here."
            )
        return {"model": load_model(model_file), **keys}

    def _progress(self, progress: Progress) -> None:
        self._leave_if_stopped()
        if time.monotonic() - self._logged >= _LOG_EVERY:
            self._logged = time.monotonic()
            self.get_logger().info(str(progress))
