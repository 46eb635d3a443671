"""The default sideslip observer: one filter for the car's motion. Start with model.py."""
