"""A simulated fishhook, with its truth, for `sideslipd demo`."""
