"""A node as a child process, for the demo, the tests and the benchmarks. Free of rclpy."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_STOP_PATIENCE = 20.0  # seconds from SIGTERM to SIGKILL


class Child:
    """A Python process whose output is kept. Leaving its `with` block stops it."""

    def __init__(self, arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, *arguments],
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
        )

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop()
        self._log.close()

    @property
    def log(self) -> str:
        """All that it has printed so far."""
        file = self._log.fileno()
        return os.pread(file, os.fstat(file).st_size, 0).decode(errors="replace")

    def stop(self) -> int:
        """End it, if it has not ended, and return its exit code."""
        self.process.terminate()
        try:
            return self.process.wait(_STOP_PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


def node_arguments(
    executable: str,
    parameters: Mapping[str, Any],
    files: Sequence[str | Path] = (),
    remappings: Sequence[str] = (),
) -> list[str]:
    """Python's arguments to run `sets_node`, `governor_node` or `plant_node`."""
    words = ["-m", f"periodic_rg_ros.ros.{executable}", "--ros-args"]
    for file in files:
        words += ["--params-file", str(file)]
    for name, value in parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False, default=str)}"]
    for remapping in remappings:
        words += ["-r", remapping]
    return words
