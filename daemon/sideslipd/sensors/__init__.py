"""Sensor health: brings samples onto the step, and withholds those that cannot be trusted."""
