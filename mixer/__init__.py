"""Turn a folder of music into a beat-matched, non-stop mix."""
