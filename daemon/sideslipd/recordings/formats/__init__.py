"""One reader for each family of CAN log formats."""
