from support.own_messages import message_class

MultiDOFCommand = message_class("control_msgs/msg/MultiDOFCommand")
