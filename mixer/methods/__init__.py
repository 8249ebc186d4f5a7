"""The five papers' methods, run on request: one module a paper, and `study` as the way in."""
