"""Velocity, bank and grade: `fused`, and the papers' observers behind the same protocol."""
