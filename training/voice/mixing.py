"""Training examples, mixed from spectrograms, which is a hundred times cheaper than from audio."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from library.features.spectrograms import FRAME_RATE, MEL_BANDS, mel_centres_hz
from library.voice.network import FRAMES_PER_STEP, OUTPUTS, SKIP, network_input
from training.synthesis.song import pick
from training.voice.sources import MUSIC, WITH_VOICES

HEAD, TAIL = 4, 104  # frames kept before a line, and after it for its echo
FRAMES = 448  # of the network's input: 10.4 s
_RATE = FRAME_RATE / SKIP
_TIME = np.arange(FRAMES)
_HZ = mel_centres_hz()
_LOUDNESS = ((_HZ > 180) & (_HZ < 5000)) + 0.15  # voices are balanced against the band by ear
_CURVES = np.cos(np.pi * np.outer(np.arange(1, 9), np.linspace(0, 1, MEL_BANDS)))
_VOICE, _TALK, _NARRATION, _APPLAUSE = range(len(OUTPUTS))


class Mixer:
    """Draws examples from the folder that training.voice.material wrote."""

    def __init__(self, folder: Path, rng: np.random.Generator) -> None:
        self.rng = rng
        paths = [p for p in sorted((folder / "music").iterdir()) if p.stem not in WITH_VOICES]
        self.music = [np.load(path).astype(np.float32) for path in paths]
        weights = [
            MUSIC[p.stem.split("+")[0]] * len(m) ** 0.5
            for p, m in zip(paths, self.music, strict=True)
        ]
        self.shares = np.cumsum(weights) / np.sum(weights)
        self.takes = {
            kind: [_take(path) for path in sorted((folder / kind).iterdir())]
            for kind in ("sung", "dry", "rapped", "spoken", "solo", "band", "applause")
        }
        self.noise = rng.standard_normal((40 * FRAMES, MEL_BANDS), np.float32)
        self.bins = np.maximum(np.gradient(_HZ) / 35, 1).astype(np.float32)
        # Two sounds in one band add with a drifting phase, which evens out over a wide band.
        drift = ndimage.gaussian_filter(self.noise, 0.7)
        self.beating = np.tanh(drift / drift.std()) / np.sqrt(self.bins)

    def batch(self, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Inputs (size, FRAMES, bands, 2), and targets and weights (size, steps, OUTPUTS)."""
        inputs, targets, weights = zip(*(self._example() for _ in range(size)), strict=True)
        return np.stack(inputs), np.stack(targets), np.stack(weights)

    def _example(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self.rng
        scene = pick(rng, [self._song, self._programme, self._concert], [0.82, 0.135, 0.045])
        mel, targets, weights = scene()
        mel *= self._equaliser(2.5) * (1 + self._beating(0.25))
        if rng.random() < 0.5:  # a compressor on the whole mix
            level = ndimage.uniform_filter1d(mel.mean(axis=1), int(rng.integers(1, 14)))
            mel *= (np.abs(level) / (level.mean() + 1e-9) + 0.3)[:, None] ** -rng.uniform(0.1, 0.6)
        if rng.random() < 0.12:  # a fade
            mel *= _gain(
                np.interp(_TIME, np.sort(rng.uniform(0, FRAMES, 2)), rng.permutation([0, -30]))
            )[:, None]
        if rng.random() < 0.15:  # a narrow recording
            mel *= 1 / (1 + (_HZ / rng.uniform(3500, 9000)) ** rng.uniform(6, 30))
        voice = targets[:, _VOICE] > 0
        near = ndimage.maximum_filter1d(voice, int(1.2 * _RATE))
        weights[:, _VOICE] *= 1 + 1.2 * (near & ~voice)
        targets = ndimage.uniform_filter1d(targets, FRAMES_PER_STEP + 1, axis=0)
        return network_input(mel), targets[::FRAMES_PER_STEP], weights[::FRAMES_PER_STEP]

    def _song(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng, (targets, weights) = self.rng, _blank()
        mel = self._backing()
        if rng.random() < 0.22:
            mel = self._add(mel, self._lines("solo")[0] * _gain(rng.uniform(-8, 5)))
        elif rng.random() < 0.4:  # other instruments that come and go as a voice would
            gate = ndimage.uniform_filter1d(self._lines("solo")[1], 5)[:, None]
            mel = self._add(mel, self._instruments() * gate * _gain(rng.uniform(-8, 2)))
        if rng.random() < 0.22:
            return mel, targets, weights
        kind = pick(rng, ["sung", "dry", "rapped", "spoken"], [0.64, 0.16, 0.1, 0.1])
        voice, targets[:, _VOICE] = self._lines(kind)
        level_db = rng.triangular(-10, -2, 5 if kind in ("rapped", "spoken") else 8)
        if kind != "spoken" and rng.random() < 0.05:  # a cappella, throughout or in a break
            mel *= _gain(
                rng.uniform(-55, -12) * (self._switch() if rng.random() < 0.5 else 1 + 0 * _TIME)
            )[:, None]
        return self._add(mel, voice * _gain(level_db)), targets, weights

    def _programme(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Speech, or else singing, alone or over a bed, and perhaps music before or after it."""
        rng, (targets, weights) = self.rng, _blank()
        speaking = self._switch() if rng.random() < 0.3 else np.ones(FRAMES, np.float32)
        kind = pick(rng, ["spoken", "dry", "sung"], [0.6, 0.32, 0.08])
        voice, said = self._lines(kind, longest_gap_s=1.2)
        bed_db = rng.uniform(-25, -12) if rng.random() < 0.35 else -90
        mel = self._add(
            voice * speaking[:, None], self._backing() * _gain(bed_db * speaking)[:, None]
        )
        room = (
            self._applause() * _gain(rng.uniform(-30, -14)) if rng.random() < 0.15 else self._hiss()
        )
        targets[:, _VOICE] = said * (speaking > 0.5)
        targets[:, _NARRATION] = _bridged(targets[:, _VOICE], 1.3) * (kind == "spoken")
        targets[:, _TALK] = targets[:, _NARRATION] * (bed_db == -90)
        return self._add(mel, room), targets, weights

    def _concert(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Applause, which counts only where the music has stopped."""
        rng, (targets, weights) = self.rng, _blank()
        playing = self._switch() if rng.random() < 0.6 else np.zeros(FRAMES, np.float32)
        clapping = np.maximum(1 - playing, pick(rng, [0, 0.3, 0.7]))
        if not playing.any() and rng.random() < 0.4:
            clapping = ndimage.uniform_filter1d(self._switch(), 60)
        mel = self._applause() * clapping[:, None] * _gain(rng.uniform(-14, 2))
        mel = self._add(self._add(mel, self._hiss()), self._backing() * playing[:, None])
        targets[:, _APPLAUSE] = (playing < 0.2) & (clapping > 0.2)
        return mel, targets, weights

    def _backing(self) -> np.ndarray:
        rng = self.rng
        mel = self._instruments()
        if rng.random() < 0.25:
            other, switch = self._instruments(), self._switch()[:, None]
            if rng.random() < 0.6:  # a denser arrangement, or one that grows
                other *= _gain(rng.uniform(-8, 0)) * (switch if rng.random() < 0.5 else 1)
                mel = 0.85 * self._add(mel, other)
            else:
                mel = mel * switch + other * (1 - switch) * _gain(rng.uniform(-10, 3))
        if rng.random() < 0.05:  # a sweep of noise, which is no applause
            octaves = np.log2(_HZ / np.geomspace(*rng.uniform(200, 9000, 2), FRAMES)[:, None])
            sweep = self._noise() / (1 + np.abs(octaves / rng.uniform(0.5, 5)) ** 2)
            sweep *= _gain(np.linspace(*rng.uniform(-20, 0, 2), FRAMES))[:, None]
            mel = self._add(mel * _gain(rng.uniform(-40, 0)), _unit(sweep.astype(np.float32)))
        return mel

    def _instruments(self) -> np.ndarray:
        if self.rng.random() < 0.2:
            return self._excerpt(pick(self.rng, self.takes["band"])["mel"])
        return self._excerpt(self.music[np.searchsorted(self.shares, self.rng.random())])

    def _applause(self) -> np.ndarray:
        return self._excerpt(pick(self.rng, self.takes["applause"])["mel"])

    def _excerpt(self, mel: np.ndarray) -> np.ndarray:
        frames = (_TIME * SKIP * self.rng.uniform(0.85, 1.2)).astype(int)
        frames += self.rng.integers(max(len(mel) - frames[-1], 1))
        part = mel.take(frames % len(mel), 0)
        return _unit(self._shifted(part) * self._equaliser(3))

    def _lines(self, kind: str, longest_gap_s: float = 6) -> tuple[np.ndarray, np.ndarray]:
        """Lines of one take with pauses between them, and the frames in which they sound."""
        rng, u = self.rng, self.rng.uniform
        take, stride = pick(rng, self.takes[kind]), SKIP * np.exp(u(-0.22, 0.2))
        song, raised = kind in ("sung", "dry"), 0
        if song and rng.random() < 0.2:  # a ballad, or the long notes with which a song ends
            stride = u(0.9, 1.5)
        elif song and rng.random() < 0.15:  # a voice sped up, as in dance music
            stride, raised = u(2.2, 2.8), int(rng.integers(2, 5))
        power, sounding = np.zeros((FRAMES, MEL_BANDS), np.float32), np.zeros(FRAMES, np.float32)
        at = int(_RATE * (u(-2, 1) if rng.random() < 0.7 else u(0, longest_gap_s)))
        for first, last in np.tile(rng.permutation(take["lines"]), (4, 1)):
            frames = np.arange(first - HEAD, last + TAIL, stride).astype(int)
            frames = frames[max(-at, 0) : FRAMES - at]
            places = slice(max(at, 0), max(at, 0) + len(frames))
            gain = np.minimum((last + TAIL - frames) / 30, 1) * _gain(rng.normal(0, 1.5))
            power[places] += (take["mel"].take(frames, 0) * gain.astype(np.float32)[:, None]) ** 2
            sounding[places][(frames >= first + 1) & (frames < last - 5)] = 1
            gap_s = pick(rng, [u(0.02, 0.35), u(0.5, 1.5), u(1.5, 6)], [4, 4.5, 1.5])
            at += int((last - first) / stride + _RATE * min(gap_s, longest_gap_s * u(0.5, 1)))
            if at >= FRAMES:
                break
        mel = self._shifted(np.sqrt(power), raised) * self._equaliser(3.5)
        if sounding.sum() < 10:
            return 0 * mel, 0 * sounding
        return mel / _loudness(mel[sounding > 0]), _bridged(sounding, 0.5)

    def _add(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.sqrt(a * a + b * b + a * b * self._beating(1.5))

    def _beating(self, most: float) -> np.ndarray:
        """Its depth varies, or the network would learn to find the sum in place of the voice."""
        first = self.rng.integers(len(self.beating) - FRAMES)
        return self.beating[first : first + FRAMES] * self.rng.uniform(0, most)

    def _noise(self) -> np.ndarray:
        noise = self.noise[self.rng.integers(len(self.noise) - FRAMES) :][:FRAMES]
        return np.exp(0.45 * noise / np.sqrt(self.bins)) * np.sqrt(self.bins)

    def _hiss(self) -> np.ndarray:
        colour = (_HZ ** -self.rng.uniform(0, 1.2)).astype(np.float32) * self._equaliser(4)
        return _unit(self._noise() * colour) * _gain(self.rng.uniform(-65, -18))

    def _shifted(self, mel: np.ndarray, raised: int = 0) -> np.ndarray:
        """Perhaps a band higher or lower, which is about a semitone."""
        bands = np.arange(MEL_BANDS) - raised + self.rng.integers(-1, 2)
        return mel.take(bands, axis=1, mode="clip")

    def _equaliser(self, spread_db: float) -> np.ndarray:
        return _gain(self.rng.normal(0, spread_db, 8) / np.arange(1, 9) ** 0.6 @ _CURVES)

    def _switch(self) -> np.ndarray:
        """From 0 to 1 or from 1 to 0, somewhere."""
        on = np.clip(
            (_TIME - self.rng.uniform(0.15, 0.85) * FRAMES) / self.rng.uniform(1, 20), 0, 1
        )
        return (on if self.rng.random() < 0.5 else 1 - on).astype(np.float32)


def _take(path: Path) -> dict[str, np.ndarray]:
    take = dict(np.load(path))
    return take | {"mel": take["mel"].astype(np.float32)}


def _blank() -> tuple[np.ndarray, np.ndarray]:
    shape = FRAMES, len(OUTPUTS)
    return np.zeros(shape, np.float32), np.full(shape, [1, 0.5, 0.5, 0.3], np.float32)


def _bridged(sounding: np.ndarray, pause_s: float) -> np.ndarray:
    return ndimage.grey_closing(sounding, int(pause_s * _RATE) | 1)


def _gain(db: float | np.ndarray) -> np.ndarray:
    return np.asarray(10 ** (db / 20), np.float32)


def _loudness(mel: np.ndarray) -> np.float32:
    return np.float32(np.sqrt(np.mean(mel * mel, axis=0) @ _LOUDNESS) + 1e-4)


def _unit(mel: np.ndarray) -> np.ndarray:
    return mel / _loudness(mel)
