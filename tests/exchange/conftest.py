import pytest

from library.track import Track
from mixer.exchange.playlists import read_playlist


@pytest.fixture
def make_track(tmp_path):
    """A library's track on a file that need hold no audio."""
    made = []

    def make(relative, artist=None, title=None, *, duration_s=200.0, recording=None):
        path = tmp_path / "music" / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        made.append(path)
        unknown = dict.fromkeys(("album", "genre", "bpm", "beats_per_bar", "grid_confidence"))
        unknown |= dict.fromkeys(("key", "energy", "loudness_lufs"))
        return Track(
            id=len(made),
            path=path,
            artist=artist,
            title=title or path.stem,
            duration_s=duration_s,
            fingerprint=relative,
            recording=recording or len(made),
            **unknown,
        )

    return make


@pytest.fixture
def read(tmp_path):
    def read(content, known=(), *, at="lists/deep/set.m3u", **options):
        path = tmp_path / at
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_playlist(path, known, **options)

    return read
