"""Other programs' playlists and grids, read and written."""
