"""Changing tempo without changing pitch."""
