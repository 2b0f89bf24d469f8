from support.own_messages import message_class

TrajectorySetpoint = message_class("px4_msgs/msg/TrajectorySetpoint")
VehicleOdometry = message_class("px4_msgs/msg/VehicleOdometry")
