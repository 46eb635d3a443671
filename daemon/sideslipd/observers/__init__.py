"""The observers, one to a file. They know the vehicle and the records, and no clock, socket or file."""
