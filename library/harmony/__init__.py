"""Tuning, pitch and key."""
