"""Argument parsing and terminal output, one module to a command."""
