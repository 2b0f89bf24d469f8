# ros2_control's joint_trajectory_controller. The elbow is governed; the other joints pass through.
/**:
  ros__parameters:
    state_type: sensor_msgs/msg/JointState
    state_fields: ["position[elbow]", "velocity[elbow]"]
    reference_type: trajectory_msgs/msg/JointTrajectory
    reference_fields: ["points[0].positions[elbow]"]
    output_type: trajectory_msgs/msg/JointTrajectory
    output_fields: ["points[0].positions[elbow]"]
    other_fields: reference
    # Start now. The controller ramps to each v in this time: keep it short, or model the ramp.
    output_constants: ["header.stamp=0", "points[0].time_from_start=0.01"]
