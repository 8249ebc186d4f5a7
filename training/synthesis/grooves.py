"""Accompaniment from the groove library of MMA, Bob van der Poel's Musical MIDI Accompaniment."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mido
import numpy as np

from library.harmony.key import TONICS, Key
from training.synthesis.harmony import Chord
from training.synthesis.midi_songs import read_notes
from training.synthesis.song import Note, pick

# The library states no tempos, so a style's name chooses among these.
_TEMPOS = {
    "ballad|bald|slow|lull|hymn|serenade|ambient|128": (54, 92),
    "hip|trip|rnb|r.b|funk|16|soul|reggae|samba": (78, 116),
    "house|techno|trance|rave|dance|disco": (112, 146),
    "fast|bebop|quick|jive|twist|ska|dixie|charleston|gypsy|dnb|punk|boggie|boogie": (140, 205),
    "": (84, 168),
}


@dataclass(frozen=True)
class Style:
    path: Path
    grooves: list[str]
    metre: int
    bpms: tuple[int, int]

    @property
    def jazz(self) -> bool:
        return bool(re.search("jazz|swing|bebop|bossa|band|fusion", self.path.stem))


@cache
def styles(library: Path) -> list[Style]:
    found = []
    for path in sorted(library.rglob("*.mma")):
        text = path.read_text(errors="replace")
        metres = set(re.findall(r"(?im)^\s*time\s+(\d)", text))
        names = re.findall(r"(?im)^\s*defgroove\s+(\S+)", text)
        grooves = [name for name in names if not re.search("(?i)intro|end|fill", name)]
        unusable = re.search("metronome|none|count|intro|ending|68", path.stem)
        if grooves and not unusable and metres in ({"3"}, {"4"}, {"5"}):
            bpms = next(bpms for words, bpms in _TEMPOS.items() if re.search(words, path.stem))
            found.append(Style(path, grooves, int(metres.pop()), bpms))
    return found


def accompany(
    style: Style, key: Key, sections: list[list[Chord]], rng: np.random.Generator
) -> tuple[list[Note], dict[int, int]]:
    """Notes and programs for sections of one chord per beat; none if MMA rejects the groove."""
    lines = [f"RndSeed {rng.integers(1, 10**6)}", f"Use {style.path}"]
    for chords in sections:
        lines.append(f"Groove {pick(rng, style.grooves)}")
        names = [TONICS[(key.tonic + root) % 12] + quality for root, quality in chords]
        lines += [" ".join(names[k : k + style.metre]) for k in range(0, len(names), style.metre)]
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "song.mma"
        source.write_text("\n".join(lines) + "\n")
        if subprocess.run(["mma", source], capture_output=True, check=False).returncode:
            return [], {}
        return read_notes(mido.MidiFile(source.with_suffix(".mid"), clip=True))
