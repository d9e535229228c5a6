"""The one description of the ROS graph, and the two ways to start it. Importable without ROS."""
