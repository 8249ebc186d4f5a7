"""Alembic's scripts, one for each schema version, and the one way that they are run."""
