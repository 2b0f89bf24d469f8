# One joint's position and speed in, its position setpoint out. Joints are matched by name.
# Give sets_file here or at launch, and remap state to joint_states.
/**:
  ros__parameters:
    state_type: sensor_msgs/msg/JointState
    state_fields: ["position[elbow]", "velocity[elbow]"]
    reference_type: sensor_msgs/msg/JointState
    reference_fields: ["position[elbow]"]
    output_type: sensor_msgs/msg/JointState
    output_fields: ["position[elbow]"]
    other_fields: reference  # the other joints pass through
    slot_source: stamp
    epoch: 0.0  # the stamp, in seconds, of any tick in timeslot 0
