"""The ROS 2 nodes: thin shells around plain classes. Only this package imports rclpy."""
