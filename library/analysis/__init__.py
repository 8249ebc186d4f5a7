"""The path from a track's samples to everything that the store keeps about it."""
