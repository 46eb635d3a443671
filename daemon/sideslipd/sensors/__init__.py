"""Sensor health: brings samples onto the step, and withholds those that fail a plausibility monitor."""
