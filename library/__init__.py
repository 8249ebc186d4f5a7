"""Everything about single tracks: decoding, analysis, the store and the indexer."""
