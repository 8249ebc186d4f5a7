"""Carrying the user's work from a file's former clock to its present one.

library/audio/former_clock.py says which files have two. Both steps belong in the transaction that
saves the file.
"""

import os
from typing import Any

from sqlalchemy import Connection, Table, delete, insert, select, update

from library.audio.former_clock import FormerClock
from library.store import schema
from library.store.records import FileRecord
from library.store.schema import corrections, files, history, overrides, pins


def copy_work(connection: Connection, file: FileRecord, former: FormerClock) -> None:
    """Corrections, overrides and pins, with their times moved. What is there already stays."""
    if _is_used(connection, former.fingerprint) and _is_saved(connection, file):
        return  # done before: what is left belongs to another copy
    for row in _rows(connection, corrections, "fingerprint", former):
        beats_s = [former.present_s(beat_s) for beat_s in row["beats_s"]]
        # A beat inside the padding now lies before the file.
        lost = sum(now_s == 0 < was_s for now_s, was_s in zip(beats_s, row["beats_s"], strict=True))
        grid = {"beats_s": beats_s[lost:], "positions": row["positions"][lost:]}
        _add(connection, corrections, grid | {"fingerprint": file.fingerprint})
    for row in _rows(connection, overrides, "fingerprint", former):
        points = {name: row[name] and former.present_s(row[name]) for name in ("in_s", "out_s")}
        _add(connection, overrides, row | points | {"fingerprint": file.fingerprint})
    for side in ("out", "in"):
        for row in _rows(connection, pins, f"{side}_fingerprint", former):
            row["transition"] = _moved(row["transition"], side, former)
            _add(connection, pins, row | {f"{side}_fingerprint": file.fingerprint})


def retire(connection: Connection, file: FileRecord, former: FormerClock) -> None:
    """Hand over the track's id and history, and forget the rest unless another copy needs it."""
    was, path = former.fingerprint, os.fsencode(file.path)
    places = connection.scalars(select(files.c.path).where(files.c.fingerprint == was)).all()
    gone = [place for place in places if not os.path.exists(place)]  # noqa: PTH110
    now = {"fingerprint": file.fingerprint}
    for place in [path] if path in places or _is_saved(connection, file) else gone[:1]:
        connection.execute(update(files).where(files.c.path == place), now)
    if not _is_used(connection, was):
        connection.execute(update(history).where(history.c.fingerprint == was), now)
        for table in (schema.audio, schema.analyses, schema.summaries, corrections, overrides):
            connection.execute(delete(table).where(table.c.fingerprint == was))
        for column in (pins.c.out_fingerprint, pins.c.in_fingerprint):
            connection.execute(delete(pins).where(column == was))


def _moved(pin: dict[str, Any], side: str, former: FormerClock) -> dict[str, Any]:
    start, end = f"{side}_start_s", f"{side}_end_s"
    if start not in pin or end not in pin:
        return pin
    start_s = former.present_s(pin[start])
    # Beats keep their sounds. Any other span keeps its length, which the other track's shares.
    end_s = (
        former.present_s(pin[end]) if pin.get("beatmatched") else start_s + pin[end] - pin[start]
    )
    return pin | {start: start_s, end: end_s}


def _is_used(connection: Connection, fingerprint: str) -> bool:
    return bool(connection.scalar(select(files.c.id).where(files.c.fingerprint == fingerprint)))


def _is_saved(connection: Connection, file: FileRecord) -> bool:
    here = select(files.c.fingerprint).where(files.c.path == os.fsencode(file.path))
    return connection.scalar(here) == file.fingerprint


def _rows(
    connection: Connection, table: Table, column: str, former: FormerClock
) -> list[dict[str, Any]]:
    found = connection.execute(select(table).where(table.c[column] == former.fingerprint))
    return [dict(row) for row in found.mappings()]


def _add(connection: Connection, table: Table, row: dict[str, Any]) -> None:
    connection.execute(insert(table).prefix_with("OR IGNORE"), row)
