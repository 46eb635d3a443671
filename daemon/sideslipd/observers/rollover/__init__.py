"""The load transfer ratio, its prediction and the warning levels."""
