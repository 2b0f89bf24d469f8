"""The MuJoCo arm as a process: `JointState` out, `JointTrajectory` in, a tick for each answer.

It plays the planner too, so that every run asks for the same in the same tick.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import rclpy.node
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from periodic_rg_ros.ros.handshake import POLL_EVERY, REFERENCE_LEAD, Handshake
from periodic_rg_ros.ros.spinner import Spinner
from periodic_rg_ros.simulation import arm

_DEPTH = 1000


class Node(rclpy.node.Node):
    """Also publishes y at the tick on `y`, and at every step of physics on `~/instants`."""

    def __init__(self, _argv: Sequence[str]) -> None:
        super().__init__("arm")
        self._spinner = Spinner(self)
        self.run, self.stop = self._spinner.run, self._spinner.stop
        seed, ticks = (self.declare_parameter(name, 0).value for name in ("seed", "ticks"))
        self._references = arm.references(seed, ticks)
        self._x = np.array(self.declare_parameter("x0", list(arm.X0)).value)
        self._arm, self._tick = arm.Arm(), 0
        self._state = self.create_publisher(JointState, "state", _DEPTH)
        self._planner = self.create_publisher(JointTrajectory, "reference", _DEPTH)
        self._y = self.create_publisher(JointState, "y", _DEPTH)
        self._instants = self.create_publisher(Float64MultiArray, "~/instants", _DEPTH)
        self.create_subscription(JointTrajectory, "governed_reference", self._advance, _DEPTH)
        self._handshake = Handshake(self, "governed_reference")
        self._timer = self.create_timer(POLL_EVERY, self._look_for_governor)

    def _look_for_governor(self) -> None:
        outlets = (self._state, self._planner, self._instants)
        if all(outlet.get_subscription_count() for outlet in outlets) and self._handshake.poll():
            self.destroy_timer(self._timer)
            self._publish()

    def _advance(self, command: Any) -> None:
        if self._tick == len(self._references):
            return
        offsets = dict(zip(command.joint_names, command.points[0].positions, strict=True))
        v = np.array([offsets[joint] for joint in arm.JOINTS])
        self._x, y = self._arm.step(self._tick % arm.PERIOD, self._x, v)
        self._y.publish(self._stamped(name=arm.LIMITS["output_names"], position=y[0].tolist()))
        self._instants.publish(Float64MultiArray(data=y.ravel().tolist()))
        self._tick += 1
        if self._tick < len(self._references):
            self._publish()

    def _publish(self) -> None:
        tick, r = self._tick, self._references[self._tick]
        if tick == 0 or (r != self._references[tick - 1]).any():
            point = JointTrajectoryPoint(positions=r.tolist())
            self._planner.publish(JointTrajectory(joint_names=arm.JOINTS, points=[point]))
            time.sleep(REFERENCE_LEAD)
        position, velocity = self._x.reshape(2, -1).tolist()
        self._state.publish(self._stamped(name=arm.JOINTS, position=position, velocity=velocity))

    def _stamped(self, **fields: Any) -> Any:
        message = JointState(**fields)
        message.header.stamp = Time(nanoseconds=round(self._tick * arm.SAMPLE_TIME * 1e9)).to_msg()
        return message
