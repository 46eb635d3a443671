"""Fits the `fused` observer's constants to drives with truth. `python -m tests.tuning --help` says how."""
