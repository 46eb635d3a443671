"""Work on files: log and table readers, replay, check, init and plots."""
