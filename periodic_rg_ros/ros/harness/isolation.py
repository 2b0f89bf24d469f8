"""Keeping a demo, a test or a benchmark off the network, and apart from every other graph."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from periodic_rg_ros.errors import InputError

# Not 0, where a user's own nodes are. Up to 101, DDS's ports are clear of the ephemeral ones.
_DOMAINS = range(1, 102)
# DDS gives each domain 250 UDP ports from here. The last is past any participant's, and serves
# as a lock that the system frees when its holder ends.
_FIRST_PORT, _PORTS = 7400, 250
_FIRST_PARTICIPANT = 10


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Yield the environment variables of a ROS domain on loopback that nothing else here uses."""
    start = os.getpid()
    for index in range(start, start + len(_DOMAINS)):
        domain = _DOMAINS[index % len(_DOMAINS)]
        base = _FIRST_PORT + _PORTS * domain
        with ExitStack() as held:
            try:
                held.enter_context(_bound(base + _PORTS - 1))
                _bound(base + _FIRST_PARTICIPANT).close()
            except OSError:
                continue
            yield {**loopback(), "ROS_DOMAIN_ID": str(domain)}
            return
    raise InputError("every ROS domain on this machine is in use. Stop some nodes, and try again.")


def loopback() -> dict[str, str]:
    """The environment variables that keep discovery on this machine."""
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":  # later distros warn of it
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def _bound(port: int) -> socket.socket:
    lock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        lock.bind(("127.0.0.1", port))
    except OSError:
        lock.close()
        raise
    return lock
