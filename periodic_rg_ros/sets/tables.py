"""One plant's sets as the rest of the package uses them."""

from periodic_rg_ros.model.model import Model
from periodic_rg_ros.model.options import SetOptions
from periodic_rg_ros.sets.bounds import Bounds
from periodic_rg_ros.sets.first_set import FirstSet
from periodic_rg_ros.sets.progress import Report, silent
from periodic_rg_ros.sets.storage import CompleteStorage, PartialStorage, Storage
from periodic_rg_ros.sets.system import System


class Tables:
    """What lies behind a `Sets`, for the rest of the package. Rows are in scales.

    `margin` (N, q) is what the polytope keeps free of each limit in steady state, and
    `promised_margin` is epsilon times its room. The first is larger only where the trim is on or
    very near the limit. Both are 0 for a limit whose steady state no input moves.
    `disturbance_reserve` is the most that w adds to each in steady state.
    """

    def __init__(
        self,
        model: Model,
        options: SetOptions,
        system: System,
        first: FirstSet,
        report: Report = silent,
    ) -> None:
        self.system = system.in_scales(first.scale)
        self.first = first
        self.margin, self.promised_margin = first.margin, first.promised_margin
        self.disturbance_reserve = first.reserve
        self.storage: Storage = (
            CompleteStorage(self.system, first.H, report)
            if options.storage == "complete"
            else PartialStorage(self.system, first.H)
        )
        self.bounds = Bounds(self.system, first, model.input_names, self.storage, report)
