"""Train the lead estimate on made-up songs, and measure it on others and on the demo scores."""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np

from benchmarks.training.composer import compose
from benchmarks.training.song import VOICE
from benchmarks.training.studio import record

_SECONDS = 26
_TUNE_CHANNEL = 1
_PRESENT = 0.3  # a bar has a lead if one sounds for this share of it


def made_up(seed: int, fonts: list[Path]) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Audio, its bar lines, which bars have a lead, and whether that lead is sung."""
    random = np.random.default_rng([seed, 1])
    song = compose(_SECONDS + 3, random)
    sung = any(note[2] == VOICE for note in song.notes)
    lines = np.flatnonzero(song.positions == 0)
    keep = np.repeat(random.random(len(lines)) < random.choice([0, 0.7, 1], p=[0.15, 0.6, 0.25]), 4)
    sounding, notes = np.zeros(8 * len(song.positions)), []
    for note in song.notes:
        start, length, channel = note[:3]
        if channel in (VOICE, _TUNE_CHANNEL):
            if not keep[np.searchsorted(lines, start, "right") - 1]:
                continue
            sounding[round(8 * start) : round(8 * (start + length))] = 1
        notes.append(note)
    song.notes = notes
    mono, beats_s = record(song, _SECONDS, fonts, random)
    lines = lines[(beats_s[lines] >= 0) & (beats_s[lines] <= _SECONDS)]
    shares = np.add.reduceat(sounding, 8 * lines)[:-1] / (8 * np.diff(lines))
    return mono.astype(np.float32), beats_s[lines], shares >= _PRESENT, sung
