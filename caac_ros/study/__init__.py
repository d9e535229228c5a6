"""The paper's user study, on the ideal model only: nothing here can reach ROS or a robot."""
