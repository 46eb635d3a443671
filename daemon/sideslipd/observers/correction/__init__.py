"""Takes the known errors out of the sensors: bias, position, lag and direction."""
