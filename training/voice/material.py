"""Render the material from which the training mixes its examples: one spectrogram a file."""

import argparse
import io
import subprocess
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from library.features.spectrograms import FRAME_RATE, HOP, mel_centres_hz, mel_spectrogram
from library.features.spectrograms import SAMPLE_RATE as RATE
from training.synthesis.composer import compose
from training.synthesis.grooves import styles
from training.synthesis.song import VOICE, pick
from training.synthesis.studio import record, reverberate
from training.voice import decoys, singing, sources
from training.voice.melodies import wander
from training.voice.mixing import HEAD, TAIL

Take = dict[str, np.ndarray]  # `mel`, and the first and last frame of each of its `lines`

_LINES = 4
_SPARE_CHANNEL = 14
_ACCENTS = "en", "en-us", "en-gb-scotland", "de", "fr", "es", "it"
_TEXT = Path("/usr/share/common-licenses/GPL-3")  # any prose would do


def voices(seed: int, speakers: dict[str, list[Path]]) -> Iterator[tuple[str, Take]]:
    """Songs, rap and speech of one speaker, whose formants are shifted."""
    rng = np.random.default_rng([1, seed])
    weights = [{"reader": 4, "actor": 1.5}.get(name.split()[0], 1) for name in speakers]
    paths, speed = speakers[pick(rng, list(speakers), weights)], rng.uniform(0.88, 1.16)
    clips: list[np.ndarray] = []
    while sum(map(len, clips)) < 24 * RATE:
        clips.append(_trimmed(sources.decode(pick(rng, paths), 12, speed)))
    for _ in range(2):
        yield "spoken", _take(_sentences(clips, rng), rng, produced=rng.random() < 0.35)
    speaker = singing.analyse(np.concatenate(clips))
    if len(speaker.syllables) >= 12:
        yield "spoken", _take(singing.respoken(speaker, _LINES, rng), rng, produced=False)
        for _ in range(3):
            yield "dry", _take(singing.sung(speaker, _LINES, rng), rng, produced=False)
        yield "rapped", _take(singing.rapped(speaker, _LINES, rng), rng)
        for _ in range(6):
            yield "sung", _take(singing.sung(speaker, _LINES, rng), rng)


def real_singing(seed: int, paths: list[Path]) -> Iterator[tuple[str, Take]]:
    rng = np.random.default_rng([2, seed])
    speed, sizes = rng.uniform(0.78, 1.2), [path.stat().st_size for path in paths]
    clips = [sources.decode(pick(rng, paths, sizes), 8, speed) for _ in range(_LINES)]
    lines = [_trimmed(clip) for clip in clips]
    yield "dry", _take(lines, rng, produced=False)
    yield "sung", _take(lines, rng)


def synthetic_speech(seed: int) -> Iterator[tuple[str, Take]]:
    rng = np.random.default_rng([3, seed])
    voice = pick(rng, _ACCENTS) + pick(rng, ["", "", "", "+f2", "+f4", "+m3", "+m7"])
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(rng.integers(140, 200))]
    words = [word for word in _TEXT.read_text().split() if word.isalpha()]
    texts = [" ".join(rng.choice(words, rng.integers(5, 18))) for _ in range(_LINES)]
    waves = [subprocess.check_output([*command, text]) for text in texts]
    lines = [_trimmed(sources.decode(io.BytesIO(wave))) for wave in waves]
    yield "spoken", _take(lines, rng, produced=False)


def solos(seed: int, fonts: list[Path]) -> Iterator[tuple[str, Take]]:
    rng = np.random.default_rng([4, seed])
    take = _take(decoys.solo(_LINES, fonts, rng), rng)
    if rng.random() < 0.3:  # a wah pedal, or a resonant filter that moves
        moves = rng.uniform(0.2, 0.7) * wander(len(take["mel"]), rng.uniform(5, 40), rng)
        ratio = mel_centres_hz() / (rng.uniform(600, 3000) * np.exp(moves))[:, None]
        take["mel"] /= np.hypot(1 - ratio**2, ratio / rng.uniform(1, 5))
    yield "solo", take


def bands(seed: int, fonts: list[Path], grooves: Path) -> Iterator[tuple[str, Take]]:
    """A synthesised song with an instrument in place of the singer and of every choir."""
    rng = np.random.default_rng([5, seed])
    song = compose(19, rng, pick(rng, styles(grooves)) if rng.random() < 0.55 else None)
    notes = [(*n[:2], _SPARE_CHANNEL, *n[3:]) if n[2] == VOICE else n for n in song.notes]
    programs = {c: 25 if p in decoys.CHOIRS else p for c, p in song.programs.items()}
    programs[_SPARE_CHANNEL] = pick(rng, [0, 22, 25, 27, 29, 30, 65, 81])
    mono, _ = record(replace(song, notes=notes, programs=programs), 16, fonts, rng)
    yield "band", {"mel": mel_spectrogram(mono)}


def audiences(seed: int, fonts: list[Path], crowds: list[Path]) -> Iterator[tuple[str, Take]]:
    rng = np.random.default_rng([6, seed])
    audio = _unit(decoys.applause(14, fonts, rng))
    if rng.random() < 0.6:
        speed = rng.uniform(0.85, 1.25)
        cheers = [_unit(sources.decode(pick(rng, crowds), 12, speed)) for _ in range(4)]
        audio += np.resize(np.concatenate(cheers), len(audio)) * 10 ** rng.uniform(-0.8, 0.4)
    yield "applause", {"mel": mel_spectrogram(reverberate(audio, rng.uniform(-12, 6), rng))}


def beats(seed: int, loops: list[Path]) -> Iterator[tuple[str, Take]]:
    rng = np.random.default_rng([7, seed])
    loop = sources.decode(pick(rng, loops), 16, rng.uniform(0.75, 1.25))
    yield "band", {"mel": mel_spectrogram(np.resize(loop, 16 * RATE))}


def recording(name: str, source: Path | io.BytesIO) -> np.ndarray:
    speed = np.random.default_rng(zlib.crc32(name.encode())).uniform(0.92, 1.12)
    return mel_spectrogram(_unit(sources.decode(source, 150, speed))).astype(np.float16)


def _unit(audio: np.ndarray) -> np.ndarray:
    return (audio / (audio.std() + 1e-9)).astype(np.float32)


def _trimmed(audio: np.ndarray) -> np.ndarray:
    """Without silence at the ends, and with no pause over a third of a second."""
    frames = np.pad(audio, (0, HOP - len(audio) % HOP)).reshape(-1, HOP)
    power = ndimage.uniform_filter1d(frames.var(axis=1), 3)
    heard = power >= power.max() * 10**-2.8
    first, last = np.flatnonzero(heard)[[0, -1]]
    kept = ndimage.maximum_filter1d(heard, int(FRAME_RATE / 3))[first : last + 1]
    return _unit(frames[first : last + 1][kept].ravel())


def _sentences(clips: list[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    lines = []
    for _ in range(_LINES):
        size, words = rng.uniform(0.7, 4) * RATE, []
        while sum(map(len, words)) < size:
            words += [pick(rng, clips), np.zeros(int(rng.exponential(0.04) * RATE), np.float32)]
        lines.append(np.concatenate(words[:-1])[: 7 * RATE])
    return lines


def _take(lines: list[np.ndarray], rng: np.random.Generator, *, produced: bool = True) -> Take:
    """The lines one after another, as a studio would treat them, or else in a plain room."""
    u = rng.uniform
    lines = [a * np.minimum(np.arange(len(a)) / 200, 1) for a in lines]  # without a click
    padded = [np.pad(_unit(a), (HEAD * HOP, TAIL * HOP - len(a) % HOP)) for a in lines]
    ends = np.cumsum([0, *map(len, padded)]) // HOP
    audio = np.concatenate(padded)
    if produced:
        audio = signal.lfilter(*signal.butter(2, u(70, 260), "high", fs=RATE), audio)
        audio = signal.lfilter([1, -u(0, 0.6)], [1, -pick(rng, [0, u(0, 0.85)])], audio).astype(
            np.float32
        )
        audio /= np.sqrt(np.sum(audio**2) / sum(map(len, lines))) + 1e-9
        power = np.abs(ndimage.uniform_filter1d(audio**2, int(u(0.01, 0.08) * RATE)))
        audio *= (power + 0.05) ** np.float32(-u(0.05, 0.4))
        if rng.random() < 0.25:
            audio = np.tanh(audio * u(0.3, 1.6))
        if rng.random() < 0.2:  # a chorus effect
            time = np.arange(len(audio))
            lag = RATE * (u(0.012, 0.04) + u(0.001, 0.003) * np.sin(time * u(2, 8) / RATE))
            audio += u(0.4, 1) * np.interp(time - lag, time, audio)
        if rng.random() < 0.3:
            lag = int(u(0.08, 0.42) * RATE)
            audio[lag:] += u(0.1, 0.35) * audio[:-lag]
    audio = reverberate(audio, u(-20, -2) if produced else u(-45, -8), rng)
    return {"mel": mel_spectrogram(audio), "lines": np.c_[ends[:-1] + HEAD, ends[1:] - TAIL]}


def takes(seed: int, args: argparse.Namespace) -> Iterator[tuple[str, Take]]:
    yield from voices(seed, args.speakers)
    if seed % 3 == 0:
        yield from real_singing(seed, args.singers)
    if seed % 6 == 0:
        yield from synthetic_speech(seed)
        yield from beats(seed, args.loops)
    if seed % 2 == 0:
        yield from audiences(seed, args.fonts, args.crowds)
    for part in range(3):
        yield from solos(3 * seed + part, args.fonts)
    yield from bands(seed, args.fonts, args.grooves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write")
    parser.add_argument("--corpus", type=Path, required=True, help="the unpacked packages")
    parser.add_argument("--fonts", type=Path, nargs="+", required=True, help="General MIDI fonts")
    parser.add_argument("--grooves", type=Path, required=True, help="MMA's lib folder")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 150), metavar=("FROM", "TO"))
    args = parser.parse_args()
    (args.folder / "music").mkdir(parents=True, exist_ok=True)
    for name, source in sources.music(args.corpus):
        if not (path := args.folder / "music" / f"{name}.npy").exists():
            np.save(path, recording(name, source))
    for kind in "speakers", "singers", "crowds", "loops":
        setattr(args, kind, getattr(sources, kind)(args.corpus))
    for seed in range(*args.seeds):
        for index, (kind, take) in enumerate(takes(seed, args)):
            (args.folder / kind).mkdir(exist_ok=True)
            mel = take["mel"] / np.sqrt(np.mean(take["mel"] ** 2) + 1e-20)
            np.savez(
                args.folder / kind / f"{seed}-{index}.npz", **take | {"mel": mel.astype(np.float16)}
            )


if __name__ == "__main__":
    main()
