"""Loads a car's CAN database. scan.py corrects a DBC's text, and database.py has cantools parse it."""

from sideslipd.bus.dbc.database import Database, Definition, find_definition, flaw_error, require_message

__all__ = ["Database", "Definition", "find_definition", "flaw_error", "require_message"]
