"""Turns a report's corrections into config lines, and writes them into the file."""
