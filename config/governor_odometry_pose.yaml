# Position and speed along x in, a position setpoint out. Give sets_file here or at launch.
# Fields that are not named go out as 0, and the orientation as the identity.
/**:
  ros__parameters:
    state_type: nav_msgs/msg/Odometry
    state_fields: ["pose.pose.position.x", "twist.twist.linear.x"]
    reference_type: geometry_msgs/msg/PoseStamped
    reference_fields: ["pose.position.x"]
    output_type: geometry_msgs/msg/PoseStamped
    output_fields: ["pose.position.x"]
    slot_source: stamp
    epoch: 0.0  # the stamp, in seconds, of any tick in timeslot 0
