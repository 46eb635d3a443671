"""Mass, roll, pitch, normal loads and the road's profile."""
