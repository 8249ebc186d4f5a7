"""More tags, speech, the sound of each track, the user's overrides, and what was played."""

from alembic import op
from sqlalchemy import Boolean, Column, Float, Integer, LargeBinary, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for name in ("year", "disc", "number", "version"):
        op.add_column("files", Column(name, Integer))
    op.add_column("files", Column("rating", Float))
    op.add_column("audio", Column("spoken", Boolean, nullable=False, server_default="0"))
    op.add_column("summaries", Column("sound", LargeBinary))
    op.create_table(
        "overrides",
        Column("fingerprint", Text, primary_key=True),
        Column("camelot", Text),
        Column("gain_db", Float),
        Column("in_s", Float),
        Column("out_s", Float),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "history",
        Column("id", Integer, primary_key=True),
        Column("fingerprint", Text, nullable=False, index=True),
        Column("at_s", Float, nullable=False),
        Column("how", Text, nullable=False),
    )
