"""Plausibility monitors, which find a faulty sensor by analytical redundancy. They never use an estimate.

A monitor takes a residual from `Signals`, compares it with a threshold, and counts the result in a
`Debounce`. To add one, subclass `Monitor`, and list it in `MonitorSuite`. consistency.py is an example.
"""
