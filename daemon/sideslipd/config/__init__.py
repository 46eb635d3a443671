"""The config file: its schema, and loading it with clear errors."""
