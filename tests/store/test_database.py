import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import create_engine

from library.errors import FileError
from library.store import database, known
from library.store.library import Library
from library.store.migrations import upgrade
from library.store.schema import SCHEMA_VERSION
from mixer.track_json import track_json

DUMPS = sorted(Path(__file__).parent.glob("schema_*.sql"))
NEXT_MIGRATION = f"""
from alembic import op
revision, down_revision = "next", "{SCHEMA_VERSION}"
def upgrade():
    op.execute("ALTER TABLE files ADD COLUMN mood TEXT")
    op.execute("{{}}")
"""


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def definitions(path):
    """Without their layout, which differs for a column that was added later."""
    rows = sql(path, "SELECT sql FROM sqlite_master WHERE tbl_name != 'alembic_version'")
    return sorted(" ".join(text.split()) for (text,) in rows if text)


def add_migration(statement, tmp_path, monkeypatch):
    scripts = shutil.copytree(upgrade.SCRIPTS, tmp_path / "100% scripts")
    (scripts / "versions" / "next.py").write_text(NEXT_MIGRATION.format(statement))
    monkeypatch.setattr(upgrade, "SCRIPTS", scripts)
    monkeypatch.setattr(database, "SCHEMA_VERSION", "next")


def test_the_migrations_build_what_a_new_library_has(library, tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path / 'migrated.db'}")
    with engine.begin() as connection:
        upgrade.upgrade(connection)
    engine.dispose()
    assert definitions(tmp_path / "migrated.db") == definitions(library.path)
    assert sql(tmp_path / "migrated.db", "SELECT * FROM alembic_version") == [(SCHEMA_VERSION,)]


def test_this_schema_has_its_dump():
    assert f"schema_{SCHEMA_VERSION}.sql" in [dump.name for dump in DUMPS]


@pytest.mark.parametrize("dump", DUMPS, ids=lambda path: path.stem)
def test_a_library_of_each_schema_opens_with_the_users_work(dump, tmp_path, analysis):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(dump.read_text())
    with Library(tmp_path / "old.db") as library:
        (track,) = library.tracks("bpm:120")
        document = track_json(track, library.analysis(track))
        assert document["downbeats_s"][:2] == [0.25, 2.25]
        assert library.summaries([track]).shape == (1, len(analysis.summary))
        assert library.pins() == {(track.fingerprint, track.fingerprint): {"bars": 4}}
        assert [failure.reason for failure in library.failures()] == ["is empty"]
        with library.database.reading() as connection:
            assert known.correction_of(connection, track.fingerprint).beats_s == document["beats_s"]


def opened_dump(version, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((DUMPS[0].parent / f"schema_{version}.sql").read_text())
    return Library(tmp_path / "old.db")


def test_schema_1_gains_the_new_fields_empty_and_is_backed_up(library, tmp_path):
    with opened_dump(1, tmp_path) as old:
        (track,) = old.tracks("spoken:no year:none rating:none played:none")
        assert (track.id, track.spoken, track.number, track.in_s) == (1, False, None, None)
        assert not old.sounds([track]).any()
        assert old.override(track, gain_db=-2).gain_db == -2
    assert definitions(old.path) == definitions(library.path)
    assert sql(f"{old.path}.v1.backup", "SELECT * FROM alembic_version") == [("1",)]


def test_schema_2_opens_with_its_overrides_and_history(tmp_path):
    with opened_dump(2, tmp_path) as old:
        (track,) = old.tracks("key:3B year:1987 rating:4")
        assert (track.gain_db, track.in_s, track.out_s) == (-2, 0.25, 4.25)
        assert [(play.at.year, play.how) for play in old.history()] == [(2026, "rendered")]


def test_a_library_is_backed_up_before_a_migration(library, tmp_path, monkeypatch):
    before = definitions(library.path)
    earlier = Path(f"{library.path}.v{SCHEMA_VERSION}.backup")
    earlier.write_text("an earlier backup")
    add_migration("UPDATE files SET mood = 'fine'", tmp_path, monkeypatch)
    with Library(library.path) as migrated:
        assert len(migrated.tracks()) == 5
    assert sql(library.path, "SELECT DISTINCT mood FROM files") == [("fine",)]
    assert earlier.read_text() == "an earlier backup"
    assert definitions(f"{earlier}2") == before
    assert sql(f"{earlier}2", "SELECT count(*) FROM files") == [(5,)]


def test_a_migration_that_fails_changes_nothing(library, tmp_path, monkeypatch):
    before = definitions(library.path)
    add_migration("DROP TABLE absent", tmp_path, monkeypatch)
    with pytest.raises(FileError, match="absent"):
        Library(library.path)
    assert definitions(library.path) == before


@pytest.mark.parametrize("kind", ["newer", "foreign", "foreign with a log", "text", "one byte"])
def test_what_is_not_ours_is_refused_untouched(tmp_path, kind):
    path = tmp_path / "other #1 %3F.db"
    if kind == "newer":
        Library(path).close()
        sql(path, "UPDATE alembic_version SET version_num = '999'")
    elif kind.startswith("foreign"):
        sql(path, f"PRAGMA journal_mode = {'WAL' if 'log' in kind else 'DELETE'}")
        sql(path, "CREATE TABLE items (id)")
    else:
        path.write_text("my notes\n" * 100 if kind == "text" else "x")
    before = path.read_bytes()
    with pytest.raises(
        FileError, match="newer mixer" if kind == "newer" else "not a mixer library"
    ):
        Library(path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {path: before}


def test_a_damaged_library_is_a_plain_error(library):
    library.close()
    data = library.path.read_bytes()
    library.path.write_bytes(data[:4096] + b"\xff" * (len(data) - 4096))
    with pytest.raises(FileError, match="backup"):
        Library(library.path).tracks()


def test_a_damaged_analysis_names_its_track(library):
    sql(library.path, "UPDATE analyses SET data = substr(data, 1, 500)")
    with pytest.raises(FileError, match=r"one\.mp3.*indexed again"):
        library.analysis(library.find(1))


def test_any_thread_reads_while_a_write_is_under_way(library):
    with library.database.writing() as connection, ThreadPoolExecutor(4) as threads:
        connection.exec_driver_sql("DELETE FROM files")
        assert [len(found) for found in threads.map(library.tracks, [""] * 8)] == [5] * 8
    assert library.tracks() == []


def test_analyses_and_summaries_come_in_the_order_asked(library, analysis):
    tracks = [library.find(id) for id in (3, 1, 3)]
    assert [found.duration_s for found in library.analyses(tracks)] == [180, 200, 180]
    np.testing.assert_allclose(library.summaries(tracks), [analysis.summary] * 3, 1e-3, 1e-6)
    assert library.summaries([]).shape == (0, len(analysis.summary))


def test_a_pin_has_a_direction_and_outlives_removal(library):
    one, two = library.find(1), library.find(2)
    library.pin(one, two, {"bars": 8})
    library.pin(one, two, {"bars": 16})
    assert not library.unpin(two, one)
    library.remove([one])
    assert library.pins() == {(one.fingerprint, two.fingerprint): {"bars": 16}}
    assert sql(library.path, "SELECT count(*) FROM analyses") == [(4,)]
    assert library.unpin(one, two)
    assert library.pins() == {}
