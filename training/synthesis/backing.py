"""Bass lines, riffs and chord parts over one chord per beat."""

import numpy as np

from library.harmony.key import Key
from training.synthesis.drummer import Genre
from training.synthesis.harmony import TONES, Chord, rhythm, scale_of
from training.synthesis.song import Note, pick


def bass_line(
    chords: list[Chord],
    key: Key,
    metre: int,
    genre: Genre,
    channel: int,
    rng: np.random.Generator,
) -> list[Note]:
    span, walk = metre * pick(rng, [1, 2]), 8 if genre.swing == 1 and not genre.compound else 1
    kinds = ["riff", "eighths", "walk", "two", "held", "offbeat"]
    kind = pick(rng, kinds, [5, 2, walk, 2.5, 1, 0.1])
    if rng.random() < genre.offbeat * 0.6 and genre.offbeat < 1:
        kind = "offbeat"
    onsets = {
        "riff": rhythm(span, metre, pick(rng, [2, 4]), rng.uniform(0.35, 0.9), 0.2, rng),
        "eighths": np.arange(0, span, 0.5),
        "walk": np.arange(0, span, 1.0),
        "two": np.arange(0, span, 2.0 if metre == 4 else metre),
        "held": np.arange(0, span, float(metre)),
        "offbeat": np.arange(0.5, span),
    }[kind]
    wander = {"riff": 0.45, "walk": 0.9}.get(kind, 0)
    degrees = np.where(rng.random(len(onsets)) < wander, rng.integers(1, 5, len(onsets)), 0)
    degrees[0] *= rng.random() < 0.15
    if kind == "two" and rng.random() < 0.7:
        degrees[1::2] = 2
    lengths = np.diff(onsets, append=span + onsets[0]) * rng.uniform(0.5, 1)
    lowest, scale, notes = int(rng.integers(27, 36)), scale_of(key, rng), []
    for first in range(0, len(chords), span):
        for onset, length, degree in zip(first + onsets, lengths, degrees, strict=True):
            root, quality = chords[min(int(onset), len(chords) - 1)]
            steps = [*TONES[quality][:3], 12, (pick(rng, scale) - root) % 12]
            pitch = lowest + (key.tonic + root - lowest) % 12 + steps[degree]
            length = 0.4 if kind == "offbeat" else length
            notes.append((onset, length, channel, pitch, int(rng.integers(90, 115))))
    return notes


def chord_part(
    chords: list[Chord],
    key: Key,
    metre: int,
    genre: Genre,
    channel: int,
    rng: np.random.Generator,
) -> list[Note]:
    span, rate = metre * pick(rng, [1, 2]), pick(rng, [0.5, 0.25, 1, 1 / 3], [6, 3, 1, 0.4])
    kinds = ["held", "pulse", "stabs", "arpeggio", "offbeat", "backbeat"]
    kind = pick(rng, kinds, [3, 3, 4, 3, 9 * genre.offbeat, 0.7 + 4 * (genre.offbeat == 1)])
    changes = [beat for beat, chord in enumerate(chords) if not beat or chord != chords[beat - 1]]
    pattern = {
        "stabs": rhythm(span, metre, pick(rng, [2, 4]), rng.uniform(0.3, 0.8), 0.35, rng),
        "offbeat": np.arange(0.5, span),
        "backbeat": np.array(
            [beat for beat in range(span) if beat % metre not in (0, 2 * (metre > 3))]
        ),
    }.get(kind, np.arange(0, span - 0.01, rate))
    if genre.compound and kind in ("pulse", "arpeggio"):
        pattern = (np.arange(span)[:, None] + pick(rng, [[0, 0.25, 0.5], [0, 0.5]], [3, 1])).ravel()
    onsets = (np.arange(0, len(chords), span)[:, None] + pattern).ravel()
    if kind == "held":
        onsets = np.union1d(changes, np.arange(0, len(chords), 2 * metre)).astype(float)
    lengths = np.diff(onsets, append=len(chords)) * (1 if kind == "held" else rng.uniform(0.4, 1))
    if kind in ("offbeat", "backbeat"):
        lengths = np.minimum(lengths, rng.uniform(0.15, 0.5))
    lowest, velocity = int(rng.integers(43, 68)), rng.uniform(60, 105)
    fifths, ahead = rng.random() < 0.2, pick(rng, [0, 0.5], [4, 1])
    order = rng.integers(0, 4, pick(rng, [4, 8, 3, 6], [4, 4, 1, 1]))
    if genre.compound:
        order = np.resize(order, pick(rng, [3, 6]))
    order[0] *= rng.random() < 0.3
    accents, strum = rng.uniform(0.75, 1.05, len(pattern)), pick(rng, [0, 0, 0.012])
    notes = []
    for count, (onset, length) in enumerate(zip(onsets, lengths, strict=True)):
        root, quality = chords[min(int(onset + ahead), len(chords) - 1)]
        tones = (0, 7) if fifths else TONES[quality]
        pitches = sorted(lowest + (key.tonic + root + tone - lowest) % 12 for tone in tones)
        pitches.append(pitches[0] + 12)
        if kind == "arpeggio":
            pitches = [pitches[order[count % len(pattern) % len(order)] % len(pitches)]]
        loud = int(velocity * accents[count % len(pattern)])
        notes += [(onset + strum * k, length, channel, p, loud) for k, p in enumerate(pitches)]
    return notes
