"""MoveIt planning scenes: the message, and the files that hold one."""
