"""Songs from MIDI files, kept only where the notes bear out the file's own grid."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np

from training.synthesis.song import DRUMS, Note, Song


def read_notes(midi: mido.MidiFile) -> tuple[list[Note], dict[int, int]]:
    notes, programs, sounding, volumes, beat = [], {}, {}, {}, 0.0
    for message in mido.merge_tracks(midi.tracks, skip_checks=True):
        beat += message.time / midi.ticks_per_beat
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.is_cc(7):
            volumes[message.channel] = message.value / 110
        elif message.type in ("note_on", "note_off"):
            place = message.channel, message.note
            if place in sounding:
                start, velocity = sounding.pop(place)
                notes.append((start, beat - start, *place, velocity))
            if message.type == "note_on" and message.velocity:
                sounding[place] = beat, round(message.velocity * volumes.get(message.channel, 0.9))
    return notes, programs


def songs_under(folder: Path) -> list[Song]:
    songs = []
    for data in _midi_files(folder):
        try:
            song = _song(mido.MidiFile(file=io.BytesIO(data), clip=True))
        except (OSError, ValueError, EOFError, mido.KeySignatureError):
            continue
        if song:
            songs.append(song)
    return songs


def excerpt(song: Song, seconds: float, rng: np.random.Generator) -> Song:
    beats = min(len(song.positions), round(seconds * song.bpm / 60))
    first = int(rng.integers(len(song.positions) - beats + 1))
    shift = int(rng.integers(-4, 5))
    notes = [
        (start - first, length, channel, pitch + shift * (channel != DRUMS), velocity)
        for start, length, channel, pitch, velocity in song.notes
        if first - 0.1 <= start < first + beats
    ]
    programs = {  # another instrument of the same family
        channel: program // 8 * 8 + int(rng.integers(8)) if program < 96 else program
        for channel, program in song.programs.items()
    }
    return replace(
        song,
        notes=notes,
        programs=programs if rng.random() < 0.6 else song.programs,
        positions=song.positions[first : first + beats],
        bpm=song.bpm * rng.uniform(0.88, 1.12),
    )


def _midi_files(folder: Path) -> Iterator[bytes]:
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() == ".mid":
            yield path.read_bytes()
        elif path.suffix == ".wad":  # Freedoom keeps its music as lumps of one archive
            wad = path.read_bytes()
            count, directory = struct.unpack_from("<ii", wad, 4)
            for lump in range(count):
                start, size = struct.unpack_from("<ii", wad, directory + 16 * lump)
                if wad[start : start + 4] == b"MThd":
                    yield wad[start : start + size]


def _song(midi: mido.MidiFile) -> Song | None:
    messages = [message for track in midi.tracks for message in track]
    metres = {(m.numerator, m.denominator) for m in messages if m.type == "time_signature"}
    tempos = [m.tempo for m in messages if m.type == "set_tempo"]
    notes, programs = read_notes(midi)
    if len(metres) > 1 or not tempos or len(notes) < 300:
        return None
    count, unit = metres.pop() if metres else (4, 4)
    bpm = 6e7 / float(np.median(tempos))
    if unit != 4 or count not in (2, 3, 4, 5, 7) or not 65 <= bpm <= 190:
        return None
    starts, lengths, channels, pitches, _ = np.array(notes).T
    weights = np.where(channels == DRUMS, pitches <= 40, np.minimum(lengths, 2))
    in_beat = np.bincount(np.rint(starts * 12).astype(int) % 12, weights, 12)
    if in_beat.argmax() or in_beat[0] < 0.35 * in_beat.sum():
        return None
    positions = np.arange(int(starts.max())) % count
    held = np.where(channels == DRUMS, 2 * (pitches == 49), np.minimum(lengths, count))
    on_beat = np.abs(starts - np.rint(starts)) < 0.1
    in_bar = np.bincount(np.rint(starts).astype(int) % count, held * on_beat, count)
    if count == 2 or in_bar[0] < 1.15 * in_bar[1:].max():
        positions = np.full_like(positions, -1)
    return Song(notes, programs, positions, bpm)
