"""Message fields to vectors and back, one tick, and bags. Free of rclpy."""
