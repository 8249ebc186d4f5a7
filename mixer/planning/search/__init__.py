"""Which tracks to play, and in what order."""
