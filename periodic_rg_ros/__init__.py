"""A reference governor for linear periodic systems."""

from periodic_rg_ros.errors import Error

__version__ = "0.1.0"
__all__ = ["Error"]
