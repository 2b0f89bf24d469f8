# PX4 in offboard position mode. North is governed; east, down and yaw pass through.
# The planner goes on sending OffboardControlMode itself: that is what PX4's failsafe watches.
/**:
  ros__parameters:
    state_type: px4_msgs/msg/VehicleOdometry
    state_fields: ["position[0]", "velocity[0]"]
    stamp_field: timestamp_sample
    stamp_unit: 1.0e-6
    reference_type: px4_msgs/msg/TrajectorySetpoint
    reference_fields: ["position[0]"]
    output_type: px4_msgs/msg/TrajectorySetpoint
    output_fields: ["position[0]"]
    other_fields: reference
    # The planner's feedforward would bypass the governor. NaN is "not commanded", and PX4 wants
    # north and east alike.
    output_constants:
      ["velocity[0]=nan", "velocity[1]=nan", "acceleration[0]=nan", "acceleration[1]=nan"]
    reference_timeout: 0.5  # then silence, and PX4 holds the last v
