"""Message fields to vectors and back. Free of rclpy."""
