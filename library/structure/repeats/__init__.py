"""Dannenberg & Hu's pattern discovery: three searches for repeats, and the form they explain."""
