# Nav2 with enable_stamped_cmd_vel false (the default up to Jazzy).
# The forward speed is governed; the turn rate passes through.
/**:
  ros__parameters:
    state_type: nav_msgs/msg/Odometry
    state_fields: ["twist.twist.linear.x"]
    reference_type: geometry_msgs/msg/Twist
    reference_fields: ["linear.x"]
    output_type: geometry_msgs/msg/Twist
    output_fields: ["linear.x"]
    other_fields: reference
    # Half a second without a reference: a governed stop, then silence. Without a state: silence.
    reference_timeout: 0.5
    timeout_reference: [0.0]
