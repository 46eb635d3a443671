"""Every file of frames or samples, read and written."""
