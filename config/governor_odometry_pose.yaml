# Position and speed along x in, a position setpoint out. Give sets_file here or at launch.
/**:
  ros__parameters:
    state_type: nav_msgs/msg/Odometry
    state_fields: ["pose.pose.position.x", "twist.twist.linear.x"]
    reference_type: geometry_msgs/msg/PoseStamped
    reference_fields: ["pose.position.x"]
    output_type: geometry_msgs/msg/PoseStamped
    output_fields: ["pose.position.x"]
    other_fields: reference  # y, z and the orientation pass through
    slot_source: stamp
    epoch: 0.0  # the stamp, in seconds, of any tick in timeslot 0
