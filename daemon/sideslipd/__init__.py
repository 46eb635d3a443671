"""Sideslip, tire forces, wheel loads and rollover warnings from a car's own CAN sensors."""

__version__ = "0.1.0"
