"""Audio files, with their tags and chapters."""
