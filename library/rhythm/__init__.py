"""Beats, bars, and how one rhythm relates to another."""
