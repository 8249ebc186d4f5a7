"""Sections, repeats and the places to mix."""
