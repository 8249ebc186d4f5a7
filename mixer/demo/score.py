"""A piece as it is written down: parts, and the passages in which they play."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from library.errors import FileError
from library.harmony.key import Key, parse_key
from mixer.demo import notation
from mixer.demo.drums import DRUMS
from mixer.demo.voices import VOICES


@dataclass(frozen=True)
class Part:
    instrument: str
    pattern: notation.Pattern  # repeats for as long as the passage lasts
    level_db: float = 0.0
    pan: float = 0.0  # -1 left to 1 right
    lowest: int = 57  # the MIDI note above which chord tones are laid


@dataclass(frozen=True)
class Passage:
    label: str
    role: str
    bars: int
    parts: tuple[str, ...]
    chords: tuple[notation.Chord, ...]  # one a bar, repeating
    bpm: float | None = None  # None keeps the score's
    beats_per_bar: int | None = None


@dataclass(frozen=True)
class Score:
    title: str
    genre: str
    bpm: float
    beats_per_bar: int
    key: Key
    parts: dict[str, Part]
    passages: tuple[Passage, ...]
    swing: float = 0.5  # where the second of two swung notes falls: 0.5 straight, 0.67 triplets
    swing_beats: float = 1.0  # how long those two notes last: 1 swings eighths, 0.5 sixteenths
    transpose: int = 0

    def shortened(self, bars: int) -> "Score":
        """The same form with no passage longer than `bars`."""
        passages = (replace(each, bars=min(each.bars, bars)) for each in self.passages)
        return replace(self, passages=tuple(passages))

    def loop(self, bars: int) -> "Score":
        """Only the fullest passage, for `bars` bars."""
        fullest = max(self.passages, key=lambda passage: len(passage.parts))
        return replace(self, passages=(replace(fullest, bars=bars),))


def score_names() -> list[str]:
    return sorted(path.stem for path in _score_folder().glob("*.toml"))


def load_score(name: str | Path) -> Score:
    """One of `score_names()`, or the path of a score."""
    path = name if isinstance(name, Path) else _score_folder() / f"{name}.toml"
    try:
        return parse_score(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    except KeyError as error:
        raise FileError(path, f"is not a whole score: add {error}") from error
    except ValueError as error:
        raise FileError(path, f"is not a score: {error}") from error


def parse_score(text: str) -> Score:
    table = tomllib.loads(text)
    key = parse_key(table["key"])
    if key is None:
        raise ValueError(f"{table['key']!r} is not a key")
    parts = {name: _read_part(name, fields) for name, fields in table["parts"].items()}
    return Score(
        title=table["title"],
        genre=table.get("genre", ""),
        bpm=table["bpm"],
        beats_per_bar=table.get("beats_per_bar", 4),
        key=key,
        parts=parts,
        passages=tuple(_read_passage(each, table["chords"], parts) for each in table["form"]),
        swing=table.get("swing", 0.5),
        swing_beats=table.get("swing_beats", 1.0),
    )


def _read_part(name: str, fields: dict[str, Any]) -> Part:
    instrument = fields.get("instrument", name)
    if instrument not in DRUMS and instrument not in VOICES:
        raise ValueError(f"{instrument!r} is not one of {', '.join([*DRUMS, *VOICES])}")
    if "melody" in fields:
        pattern = notation.read_melody(fields["melody"])
    else:
        pattern = notation.read_steps(fields["steps"])
    lowest = notation.read_note(fields.get("lowest", "A3"))
    return Part(instrument, pattern, fields.get("level_db", 0.0), fields.get("pan", 0.0), lowest)


def _read_passage(fields: dict[str, Any], chords: str, parts: dict[str, Part]) -> Passage:
    names = tuple(fields["parts"].split())
    if unknown := [name for name in names if name not in parts]:
        raise ValueError(f"there is no part called {unknown[0]!r}")
    return Passage(
        label=fields["label"],
        role=fields["role"],
        bars=fields["bars"],
        parts=names,
        chords=notation.read_chords(fields.get("chords", chords)),
        bpm=fields.get("bpm"),
        beats_per_bar=fields.get("beats_per_bar"),
    )


def _score_folder() -> Path:
    """A wheel carries the scores inside the package; a checkout keeps them beside it."""
    package = Path(__file__).parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"
