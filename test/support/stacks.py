"""Stand-ins for the consumers of the shipped configs: what each accepts, and when it times out.

The rules were read from the sources of ros2_controllers, Nav2 and PX4. None of those was run.
Each stack has a planner's message, the state's message, and a consumer. Times are in nanoseconds.
"""

import math

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from periodic_rg_ros import Model
from periodic_rg_ros.messages.stamps import SECOND, nanoseconds
from support.own_packages.control_msgs.msg import MultiDOFCommand
from support.own_packages.px4_msgs.msg import TrajectorySetpoint, VehicleOdometry

SAMPLE = 50_000_000
JOINTS = ["shoulder", "elbow", "wrist"]
# A position loop whose speed is limited, and a speed loop whose acceleration is.
SERVO = Model(
    A=[[1, 0.05], [-1.8, 0.4]], B=[[0], [1.8]], C=[[0, 1]], y_min=[-1], y_max=[1], sample_time=0.05
)
BASE = Model(A=0.6, B=0.4, C=-8.0, D=8.0, y_min=[-1], y_max=[1], sample_time=0.05)


class Stack:
    """`command` is what acts on the plant: the governed number, then those that pass through."""

    model, goal, others = SERVO, 0.5, (1.2, -0.7)
    state_topic = "/joint_states"
    states_a_tick = 1

    def __init__(self):
        self.command = (0.0, None, None)

    def state(self, x, now):
        message = JointState(name=JOINTS, position=[1.2, x[0], -0.7], velocity=[0.0, x[1], 0.0])
        message.header.stamp = Time(nanoseconds=now).to_msg()
        return message

    def acting(self, now):
        return self.command


class ForwardPosition(Stack):
    kind, topic = Float64MultiArray, "/forward_position_controller/commands"

    def planned(self):
        return Float64MultiArray(data=[1.2, self.goal, -0.7])

    def take(self, message, now):
        assert all(map(math.isfinite, message.data)), "dropped"
        assert len(message.data) == len(JOINTS), "the controller's update fails"
        self.command = (message.data[1], message.data[0], message.data[2])


class Trajectory(Stack):
    kind, topic = JointTrajectory, "/joint_trajectory_controller/joint_trajectory"

    def planned(self):
        points = [
            JointTrajectoryPoint(
                positions=[-0.7, share * self.goal, 1.2],
                velocities=[0.0, speed, 0.0],
                time_from_start=Duration(seconds=share / 5).to_msg(),
            )
            for share, speed in ((0.5, 2.5), (1.0, 0.0))
        ]
        return JointTrajectory(joint_names=JOINTS[::-1], points=points)

    def take(self, message, now):
        names, points = message.joint_names, message.points
        assert sorted(names) == sorted(JOINTS), "the joints do not match the controller's"
        assert points, "empty trajectory"
        assert not any(points[-1].velocities), "it ends in motion"
        times = [nanoseconds(point.time_from_start) for point in points]
        start = nanoseconds(message.header.stamp)
        assert start == 0 or start + times[-1] > now, "it ends in the past"
        assert all(np.diff(times) > 0)
        for point in points:
            assert len(point.positions) == len(names) and not point.effort
            assert {len(point.velocities), len(point.accelerations)} <= {0, len(names)}
        assert 0 < times[-1] <= SAMPLE, "v must be reached within its tick, and not by a leap"
        positions = dict(zip(names, points[-1].positions, strict=True))
        self.command = (positions["elbow"], positions["shoulder"], positions["wrist"])


class Pid(Stack):
    kind, topic = MultiDOFCommand, "/pid_controller/reference"

    def planned(self):
        values = [1.2, self.goal, -0.7]
        return MultiDOFCommand(dof_names=JOINTS, values=values, values_dot=[0.0, 9.0, 0.0])

    def take(self, message, now):
        assert len(message.values) == len(JOINTS) and len(message.dof_names) in (0, len(JOINTS))
        assert not np.isfinite(message.values_dot[1:2]).any(), "a speed would bypass the governor"
        given = (message.values[i] for i in (1, 0, 2))  # by its own order, whatever the names
        pairs = zip(given, self.command, strict=True)
        self.command = tuple(old if math.isnan(new) else new for new, old in pairs)


class Base(Stack):
    """Nav2's collision monitor, then diff_drive_controller with its cmd_vel_timeout."""

    model, goal, others, state_topic = BASE, 0.5, (0.8, 0.0), "/odom"
    kind, topic, timeout = Twist, "/cmd_vel_governed", SECOND // 2
    commanded_at = 0

    def planned(self):
        message = Twist()
        message.linear.x, message.angular.z = self.goal, 0.8
        return message

    def state(self, x, now):
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.twist.twist.linear.x = Time(nanoseconds=now).to_msg(), x[0]
        return message

    def take(self, message, now):
        parts = [getattr(one, axis) for one in (message.linear, message.angular) for axis in "xyz"]
        assert all(map(math.isfinite, parts)), "dropped as invalid"
        self.command, self.commanded_at = (parts[0], parts[5], parts[1]), now

    def acting(self, now):
        return (0.0, 0.0, 0.0) if now - self.commanded_at > self.timeout else self.command


class StampedBase(Base):
    kind = TwistStamped

    def planned(self):
        return TwistStamped(twist=super().planned())

    def take(self, message, now):
        stamp = nanoseconds(message.header.stamp) or now
        assert now - stamp < self.timeout, "older than cmd_vel_timeout"
        super().take(message.twist, stamp)


class Px4(Stack):
    """The multicopter position controller, in offboard mode since its first state."""

    kind, topic = TrajectorySetpoint, "/fmu/in/trajectory_setpoint"
    state_topic, states_a_tick, others = "/fmu/out/vehicle_odometry", 5, (3.0, -10.0)
    offboard_since = None

    def planned(self):
        return TrajectorySetpoint(
            timestamp=1,
            position=[self.goal, 3, -10],
            velocity=[9, 9, math.nan],
            acceleration=[math.nan] * 3,
            yaw=math.nan,
        )

    def state(self, x, now):
        self.offboard_since = self.offboard_since or now
        stamps = {"timestamp": now // 1000 + 300, "timestamp_sample": now // 1000}
        return VehicleOdometry(**stamps, position=[x[0], 3, -10], velocity=[x[1], 0, 0])

    def take(self, message, now):
        assert message.timestamp * 1000 >= self.offboard_since, "older than the mode: failsafe"
        assert 0 <= now - message.timestamp * 1000 <= SAMPLE
        given = np.isfinite([message.position, message.velocity, message.acceleration])
        assert given.any(axis=0).all(), "an axis has no setpoint"
        assert (given[:, 0] == given[:, 1]).all(), "north and east must come in pairs"
        assert not given[1:, 0].any(), "feedforward would bypass the governor"
        assert math.isnan(message.yaw), "a yaw of 0 would turn the vehicle north"
        self.command = tuple(message.position.tolist())


STACKS = {
    "forward_position_controller": ForwardPosition,
    "joint_trajectory_controller": Trajectory,
    "pid_controller": Pid,
    "nav2_twist": Base,
    "nav2_twist_stamped": StampedBase,
    "px4_offboard": Px4,
}
