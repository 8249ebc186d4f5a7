"""The beat tracker: from spectrograms to a grid. `tracker.find_grid` is the way in."""
