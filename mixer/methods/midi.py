"""The notes of a MIDI file."""

import io
from pathlib import Path

import mido
import numpy as np

from library.audio.container import open_file
from library.errors import FileError

_LARGEST_BYTES = 4_000_000  # a symphony takes a tenth of this
_DRUM_CHANNEL = 9  # there a note number names a drum, not a pitch


def read_pitches(path: Path, start_s: float = 0, end_s: float | None = None) -> np.ndarray:
    """The pitches in the order played; within a chord, from the bottom up."""
    notes, now_s = [], 0.0
    for message in _messages(path):
        now_s += message.time
        struck = message.type == "note_on" and message.velocity and message.channel != _DRUM_CHANNEL
        if struck and now_s >= start_s and (end_s is None or now_s < end_s):
            notes.append((now_s, message.note))
    if not notes:
        raise FileError(path, "holds no pitched notes to compare")
    return np.array([pitch for _, pitch in sorted(notes)])


def _messages(path: Path) -> list[mido.Message]:
    try:
        with open_file(path) as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    if not data.startswith(b"MThd"):
        raise FileError(path, "is not a MIDI file; for audio, use similarity-mfcc")
    if len(data) > _LARGEST_BYTES:
        raise FileError(path, f"is over {_LARGEST_BYTES // 10**6} MB, too large for a MIDI file")
    try:
        return list(mido.MidiFile(file=io.BytesIO(data), clip=True))
    except Exception as error:  # mido passes on whichever error the damage happens to cause
        raise FileError(path, f"is a damaged MIDI file: {str(error) or 'it ends early'}") from error
