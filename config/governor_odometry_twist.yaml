# Forward speed and yaw rate in, a speed command out. Give sets_file here or at launch.
/**:
  ros__parameters:
    state_type: nav_msgs/msg/Odometry
    state_fields: ["twist.twist.linear.x", "twist.twist.angular.z"]
    reference_type: geometry_msgs/msg/TwistStamped
    reference_fields: ["twist.linear.x"]
    output_type: geometry_msgs/msg/TwistStamped
    output_fields: ["twist.linear.x"]
    other_fields: reference  # the turn rate passes through
    # Half a second without a reference: a governed stop, then silence. Without a state: silence.
    reference_timeout: 0.5
    timeout_reference: [0.0]
    slot_source: stamp
    epoch: 0.0  # the stamp, in seconds, of any tick in timeslot 0
