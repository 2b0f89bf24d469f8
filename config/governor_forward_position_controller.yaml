# ros2_control's forward_position_controller. The elbow is governed; the other joints pass through.
/**:
  ros__parameters:
    state_type: sensor_msgs/msg/JointState
    state_fields: ["position[elbow]", "velocity[elbow]"]
    # The elbow's place in the controller's `joints`. Both types are Float64MultiArray.
    reference_fields: ["data[1]"]
    output_fields: ["data[1]"]
    other_fields: reference
