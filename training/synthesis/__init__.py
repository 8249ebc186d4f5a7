"""Random songs with known beats, keys and voices, played on sound fonts."""
