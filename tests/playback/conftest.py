import pytest
import soundfile

from library.store.library import Library
from library.store.records import FileRecord
from tests.planning.made import made
from tests.rendering import signals as s


@pytest.fixture
def library():
    with Library() as library:
        yield library


@pytest.fixture
def stock(library, tmp_path):
    """Fill the library with tracks t0, t1... at 120 BPM. Each is one held tone, if `audible`."""

    def stock(count, *, bars=16, audible=True, artists=None):
        analysis, rows = made(120, bars=bars), []
        for k in range(count):
            path = tmp_path.resolve() / f"t{k}.wav"
            seconds = 2 * bars if audible else 0
            soundfile.write(path, s.tones(400 + 200 * k, seconds=seconds), s.RATE)
            artist = artists and f"artist {k % artists}"
            rows.append((FileRecord(path, "", f"{k:032x}", artist, f"t{k}"), analysis))
        library.add(rows)
        return [library.find(record.path) for record, _ in rows]

    return stock
