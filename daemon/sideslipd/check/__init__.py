"""Tests a config against a drive, and corrects it.

recording.py holds the drive. streams.py tests each sensor by itself, and fits/ all of them against physics.
Their findings go into report.py, and editing/ puts its corrections into the config.
"""
