"""Bringing an older library up to date. Alembic is slow to import, so only this path loads it."""

import sqlite3
from contextlib import closing
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

SCRIPTS = Path(__file__).parent


def is_known(version: str) -> bool:
    scripts = ScriptDirectory.from_config(_config())
    return any(script.revision == version for script in scripts.walk_revisions())


def back_up(path: Path, version: str) -> None:
    """Copy the library to a new name beside it. The copy appears whole or not at all."""
    backup, number = path.with_name(f"{path.name}.v{version}.backup"), 1
    while backup.exists():
        number += 1
        backup = path.with_name(f"{path.name}.v{version}.backup{number}")
    partial = backup.with_name(f"{backup.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
        partial.replace(backup)
    finally:
        partial.unlink(missing_ok=True)


def upgrade(connection: Connection) -> None:
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    return config
