"""The governor as a process of its own."""

from collections.abc import Sequence

from periodic_rg_ros.ros.governor import GovernorNode
from periodic_rg_ros.ros.spinner import Spinner


class Node(GovernorNode):
    """It starts in `run`, once the process handles signals and logs warnings."""

    def __init__(self, argv: Sequence[str]) -> None:
        self._argv = argv
        super().__init__()

    def _process_arguments(self) -> Sequence[str]:
        return self._argv

    def _on_made(self) -> None:
        self._spinner = Spinner(self)
        self.stop = self._spinner.stop

    def run(self) -> None:
        """Serve until stopped."""
        self._autostart()
        self._spinner.run()
