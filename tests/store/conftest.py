from dataclasses import replace

import pytest

from library.analysis.pipeline import analyse
from library.features.levels import measure_levels
from library.harmony.key import parse_key
from library.store.library import Library
from library.store.records import FileRecord
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise

ROWS = [
    ("house/one.mp3", "Beyoncé", "Déjà Vu", "House", 120.0, "8A", 200),
    ("house/two.mp3", "Beyoncé", "Déjà Vu (Dub)", "Deep House", 127.96, "9A", 400),
    ("housework/three.mp3", "Røyksopp", "Don't Go", "Electro", 128.6, "8B", 180),
    ("four.mp3", "Ólafur Arnalds", "re:member", None, None, None, 360),
    ("1999.mp3", None, "100% '; DROP TABLE files; --", "Straße", 174.0, "12A", 30),
]


@pytest.fixture(scope="session")
def analysis():
    mono = synthesise(load_score("house").loop(8), rate=22050).mono
    return analyse(mono, measure_levels(mono, 22050))


@pytest.fixture
def library(analysis, tmp_path):
    """ROWS, with ids from 1."""
    with Library() as opened:
        for name, artist, title, genre, bpm, key, duration_s in ROWS:
            file = FileRecord(tmp_path.resolve() / name, "", name, artist, title, genre=genre)
            grid = bpm and replace(analysis.grid, bpm=bpm)
            row = replace(analysis, grid=grid, key=parse_key(key or ""), duration_s=duration_s)
            opened.add([(file, row)])
        yield opened
