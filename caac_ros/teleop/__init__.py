"""What the safety_filter node decides at each tick, from the gamepad and the measured state."""
