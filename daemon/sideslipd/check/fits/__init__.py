"""The relations in physics/, fitted by least squares over a whole drive. Start at sequence.py."""
