# ros2_control's pid_controller. The elbow is governed; the other joints pass through.
# Send every joint, in the order of the controller's `dof_names`: it does not sort them.
/**:
  ros__parameters:
    state_type: sensor_msgs/msg/JointState
    state_fields: ["position[elbow]", "velocity[elbow]"]
    reference_type: control_msgs/msg/MultiDOFCommand
    reference_fields: ["values[elbow]"]
    output_type: control_msgs/msg/MultiDOFCommand
    output_fields: ["values[elbow]"]
    other_fields: reference
    output_constants: ["values_dot=[]"]  # the planner's speeds would bypass the governor
