"""Choosing tracks, their order and their transitions, from the store alone."""
