# Forward speed and yaw rate in, a speed command out. Give sets_file here or at launch.
# Fields that are not named go out as 0.
/**:
  ros__parameters:
    state_type: nav_msgs/msg/Odometry
    state_fields: ["twist.twist.linear.x", "twist.twist.angular.z"]
    reference_type: geometry_msgs/msg/TwistStamped
    reference_fields: ["twist.linear.x"]
    output_type: geometry_msgs/msg/TwistStamped
    output_fields: ["twist.linear.x"]
    slot_source: stamp
    epoch: 0.0  # the stamp, in seconds, of any tick in timeslot 0
    # With `trigger: timer` the held v goes on being sent while the state is stale. Leave it
    # off if the base should stop on its own command timeout.
