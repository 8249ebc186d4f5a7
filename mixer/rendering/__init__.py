"""Turning a plan into sound."""
