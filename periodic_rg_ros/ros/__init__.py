"""The nodes. The only folder that imports rclpy."""
