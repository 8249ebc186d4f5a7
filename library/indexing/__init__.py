"""Finding music files and getting their analyses into the store."""
