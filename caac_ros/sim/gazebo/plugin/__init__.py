"""What runs inside Gazebo, on its own Python: no NumPy, and nothing else of this package."""
