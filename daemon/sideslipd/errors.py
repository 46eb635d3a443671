"""The errors that a user can cause. Each message names the file, the key or line, and the fix."""


class SideslipdError(Exception):
    """A failure while running."""

    exit_status = 1


class ConfigError(SideslipdError):
    """The config file, or a DBC that it names, cannot be used."""

    exit_status = 2


class InputError(SideslipdError):
    """A log, a table or a command-line argument cannot be used."""

    exit_status = 2
