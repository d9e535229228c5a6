"""An arm in Gazebo: its world, and the server that runs it one step at a time."""
