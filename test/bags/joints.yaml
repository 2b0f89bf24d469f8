# The governor that joints.mcap was made for. Its sets are those of config/paper.yaml, with
# formulation: periodic.
reference_governor:
  ros__parameters:
    autostart: true
    use_sim_time: true
    state_type: sensor_msgs/msg/JointState
    state_fields: ["position[hip]", "position[knee]"]
    output_type: sensor_msgs/msg/JointState
    output_fields: ["effort[hip]"]
    epoch: 100.0
