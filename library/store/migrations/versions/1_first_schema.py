"""The first schema."""

from alembic import op
from sqlalchemy import JSON, Column, Float, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "files",
        Column("id", Integer, primary_key=True),
        Column("path", LargeBinary, nullable=False, unique=True),
        Column("stamp", Text, nullable=False),
        Column("fingerprint", Text, nullable=False, index=True),
        Column("artist", Text),
        Column("title", Text, nullable=False),
        Column("album", Text),
        Column("genre", Text),
        Column("words", Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "audio",
        Column("fingerprint", Text, primary_key=True),
        Column("version", Integer, nullable=False),
        Column("recording", Integer, nullable=False),
        Column("duration_s", Float, nullable=False),
        Column("bpm", Float),
        Column("beats_per_bar", Integer),
        Column("grid_confidence", Float),
        Column("camelot", Text),
        Column("energy", Float),
        Column("loudness_lufs", Float),
        Column("warning", Text),
        sqlite_with_rowid=False,
    )
    for name in ("analyses", "summaries"):
        op.create_table(
            name,
            Column("fingerprint", Text, primary_key=True),
            Column("data", LargeBinary, nullable=False),
        )
    op.create_table(
        "recordings",
        Column("id", Integer, primary_key=True),
        Column("sound_s", Float, nullable=False, index=True),
        Column("signature", LargeBinary, nullable=False),
    )
    op.create_table(
        "failures",
        Column("path", LargeBinary, primary_key=True),
        Column("stamp", Text),
        Column("version", Integer, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_table(
        "corrections",
        Column("fingerprint", Text, primary_key=True),
        Column("beats_s", JSON, nullable=False),
        Column("positions", JSON, nullable=False),
    )
    op.create_table(
        "pins",
        Column("out_fingerprint", Text, primary_key=True),
        Column("in_fingerprint", Text, primary_key=True),
        Column("transition", JSON, nullable=False),
    )
