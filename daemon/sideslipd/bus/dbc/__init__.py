"""Loads a car's CAN database. scan.py mends a DBC's text, and database.py has cantools parse it."""

from sideslipd.bus.dbc.database import Database, Definition, find_definition, flaw_error, require_message
from sideslipd.bus.dbc.scan import Flaw

__all__ = ["Database", "Definition", "Flaw", "find_definition", "flaw_error", "require_message"]
