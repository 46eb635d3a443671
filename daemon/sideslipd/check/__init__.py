"""Tests a config against a drive: first each sensor by itself, then all of them against physics."""
