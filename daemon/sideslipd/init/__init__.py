"""Drafts a config from a DBC. Start with draft.py."""
