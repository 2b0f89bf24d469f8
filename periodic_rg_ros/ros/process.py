"""The life of a node's process: start-up, signals, errors and the exit code.

Nothing heavy is imported until the signals are handled and BLAS is told to keep to one thread.
"""

import gc
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from periodic_rg_ros.errors import BAD_INPUT, OUT_OF_MEMORY, Error, InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_SPELLING = (
    "In ROS parameters a list holds one type and no lists. Write [1.0, 0.1], not [1, 0.1], and "
    'a matrix as a string: "1 0; 0 2", or ["1 0; 0 2", "0 1; 1 0"] for one a timeslot. '
    'Quote names such as "y" and "n", which are booleans to ROS. '
    "Each parameter stands under a node name, or /**, and ros__parameters."
)


def run_node(module: str, argv: Sequence[str] | None, serves: bool = True) -> int:
    """Make the `Node` of a module of this folder, call its `run`, and return the exit code.

    A signal calls the node's `stop`. A node that `serves` then exits 0. Any other has a job to
    finish: its `run` raises KeyboardInterrupt, and it exits non-zero.
    """
    words = list(sys.argv if argv is None else argv)
    _on_signal(lambda number, _frame: os._exit(0 if serves else 128 + number))
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")
    try:
        require_rclpy()
        return _run(importlib.import_module(f"{__package__}.{module}").Node, words)
    except (Error, MemoryError) as error:
        cause = error if isinstance(error, Error) else OUT_OF_MEMORY
        print(f"{os.path.basename(words[0])}: {cause}", file=sys.stderr)
        return BAD_INPUT


def require_rclpy() -> None:
    """Refuse to go on with no ROS."""
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        raise InputError(
            f"rclpy cannot be imported ({error}). Source a ROS 2 install, or install this "
            'package with its extra: pip install ".[ros]".'
        ) from None


def _run(node_class: Any, words: list[str]) -> int:
    import rclpy
    import rclpy.logging
    from rclpy.exceptions import ParameterException
    from rclpy.signals import SignalHandlerOptions

    # From here on an abrupt exit would leave DDS's shared memory behind.
    caught: list[int] = []
    _on_signal(lambda number, _frame: caught.append(number))
    logger = rclpy.logging.get_logger(os.path.basename(words[0]))
    warnings.showwarning = lambda message, *_where, **_more: logger.warning(str(message))
    warnings.simplefilter("always", UserWarning)
    try:
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
        node = node_class(words)
    except ParameterException as error:
        raise InputError(f"{error}. Give it a value of that type.") from None
    except RuntimeError as error:
        cause = " ".join(str(error).split())
        cure = "Check the file's path." if "Error opening" in cause else _SPELLING
        raise InputError(f"ROS refused the arguments: {cause}\n{cure}") from None
    gc.freeze()  # or each full collection walks all of SciPy, and stalls a tick for tens of ms
    logger = node.get_logger()
    try:
        # A flag, since an exception raised by a handler can be swallowed where it lands.
        _on_signal(lambda _number, _frame: node.stop())
        if caught:
            node.stop()
        node.run()
    except Error as error:
        node.get_logger().error(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        node.get_logger().warning("interrupted")
        return 128 + signal.SIGINT
    finally:
        _on_signal(signal.SIG_IGN)
        node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _on_signal(handler: Any) -> None:
    for number in _SIGNALS:
        signal.signal(number, handler)
