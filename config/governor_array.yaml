# Float64MultiArray on all three topics: `data` is x, r and v. Give sets_file here or at launch.
/**:
  ros__parameters:
    state_type: std_msgs/msg/Float64MultiArray
    reference_type: std_msgs/msg/Float64MultiArray
    output_type: std_msgs/msg/Float64MultiArray
    # Each state is the next timeslot, so none may be lost. If the plant can send its tick
    # number, say after two states, this is safer:
    #   state_fields: ["data[0]", "data[1]"]
    #   slot_source: field
    #   slot_field: "data[2]"
    slot_source: count
    slot_offset: 0
