"""The plausibility monitors."""
