"""Train the beat network on a rendered corpus, and write its weights as plain arrays."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from library.features.spectrograms import FRAME_RATE, PITCH_RATE
from library.rhythm.tracking.network import (
    DILATIONS,
    INPUT_RATE,
    INPUTS,
    TAPS,
    TEMPOS_BPM,
    network_inputs,
)
from training.corpus import load

FRAMES = 960
_WIDTH, _BATCH = 48, 6


class Taps(nn.Linear):
    """A dilated convolution over (batch, frames, inputs), as one matrix product."""

    def __init__(self, inputs: int, outputs: int, taps: int, dilation: int) -> None:
        super().__init__(inputs * taps, outputs)
        self.taps, self.dilation = taps, dilation

    def forward(self, state: torch.Tensor) -> torch.Tensor:
        kernel = self.weight.view(self.out_features, 1, self.taps, -1).permute(0, 3, 1, 2)
        # Dropout of whole channels: neighbouring frames would stand in for single values.
        kernel = kernel * functional.dropout(torch.ones(kernel.shape[1], 1, 1), 0.06, self.training)
        padding, dilation = (0, self.taps // 2 * self.dilation), (1, self.dilation)
        image = state[:, None].permute(0, 3, 1, 2)  # channels last, which is fastest on a CPU
        result = functional.conv2d(image, kernel, self.bias, padding=padding, dilation=dilation)
        return result.permute(0, 2, 3, 1)[:, 0]

    def kernel(self) -> torch.Tensor:
        return self.weight.T.reshape(self.taps, -1, self.out_features)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = Taps(INPUTS, _WIDTH, 3, 1)
        self.layers = nn.ModuleList(Taps(_WIDTH, _WIDTH, TAPS, dilation) for dilation in DILATIONS)
        self.last = nn.Linear(_WIDTH, 2 + len(TEMPOS_BPM))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        state = self.first(inputs)
        for layer in self.layers:
            state = state + layer(state.relu())
        return self.last(state)

    def arrays(self) -> dict[str, np.ndarray]:
        tensors = {
            "first": self.first.kernel(),
            "first_bias": self.first.bias,
            "layers": torch.stack([layer.kernel() for layer in self.layers]),
            "layers_bias": torch.stack([layer.bias for layer in self.layers]),
            "last": self.last.weight.T,
            "last_bias": self.last.bias,
        }
        return {name: t.detach().contiguous().half().numpy() for name, t in tensors.items()}


def varied(clips: list[dict], index: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A clip at another speed and pitch, perhaps with a second one faintly behind it."""
    clip, speed = clips[index], float(np.exp(rng.uniform(-0.1, 0.1)))
    start_s = rng.uniform(0, len(clip["mel"]) / FRAME_RATE - speed * FRAMES / INPUT_RATE - 0.1)
    other = clips[rng.integers(len(clips))]
    bleed = 10 ** rng.uniform(-1.3, -0.35) * (rng.random() < 0.35 and len(clip["beats_s"]) > 0)
    spectra = []
    for name, rate in (("mel", FRAME_RATE), ("pitches", PITCH_RATE)):
        frames = start_s * rate + speed * np.arange(round(FRAMES * rate / INPUT_RATE))
        spectrum = torch.from_numpy(clip[name]).float().numpy()
        whole, part = frames.astype(int), (frames % 1).astype(np.float32)[:, None]
        spectrum = spectrum[whole] * (1 - part) + spectrum[whole + 1] * part
        if bleed:  # played backwards, it muddies the sound without bringing a beat of its own
            behind = torch.from_numpy(other[name][: len(spectrum)]).float().numpy()[::-1]
            spectrum = np.sqrt(spectrum**2 + (np.float32(bleed) * behind) ** 2)
        bands = np.arange(spectrum.shape[1]) + rng.integers(-2, 3)
        spectra.append(spectrum.take(bands, axis=1, mode="clip"))
    inputs = network_inputs(*spectra)
    if rng.random() < 0.4:
        first = rng.integers(32)
        inputs[:, first : min(32, first + rng.integers(1, 8))] *= rng.uniform(0, 0.6)
    return inputs, *_targets((clip["beats_s"] - start_s) / speed, clip["positions"])


def _targets(beats_s: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, ...]:
    """Beat, downbeat, the weight of the downbeat's loss, and tempo."""
    times_s = (np.arange(FRAMES) + 0.25) / INPUT_RATE
    if len(beats_s) < 2:
        return *np.zeros((3, FRAMES), np.float32), np.zeros(len(TEMPOS_BPM), np.float32)
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, times_s)
    distance_s = times_s - beats_s[nearest]
    beat = np.exp(-0.5 * (distance_s / 0.024) ** 2)
    weight = (np.exp(-0.5 * (distance_s / 0.045) ** 2) + 0.02) * (positions[nearest] >= 0)
    tempo = np.exp(-0.5 * (np.log(TEMPOS_BPM * np.median(np.diff(beats_s)) / 60) / 0.035) ** 2)
    parts = beat, positions[nearest] == 0, weight, tempo / (tempo.sum() + 1e-9)
    return tuple(part.astype(np.float32) for part in parts)


def losses(network: Network, batch: list[tuple[np.ndarray, ...]]) -> torch.Tensor:
    inputs, beat, downbeat, weight, tempo = (
        torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True)
    )
    with torch.autocast("cpu", torch.bfloat16):
        outputs = network(inputs)
    entropy = functional.binary_cross_entropy_with_logits
    beat_loss = entropy(outputs[..., 0].float(), beat)
    downbeat_loss = entropy(outputs[..., 1].float(), downbeat, weight)
    tempo_loss = -(outputs[:, ::16, 2:].float().log_softmax(2) * tempo[:, None]).sum(2).mean()
    return torch.stack([beat_loss, 0.8 * downbeat_loss, 0.025 * tempo_loss])


def _chances(clips: list[dict]) -> np.ndarray:
    """Slow music has fewer beats to learn from, and is mistaken for fast; so it comes up more."""
    periods_s = [np.median(np.diff(c["beats_s"])) if len(c["beats_s"]) else 0.5 for c in clips]
    weights = np.maximum(periods_s, 0.45) ** 1.3
    return weights / weights.sum()


def train(corpus: Path, output: Path, steps: int) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng, network = np.random.default_rng(0), Network()
    clips, unseen = load(corpus, held_out=False), load(corpus, held_out=True)
    check = [varied(unseen, index, rng) for index in range(len(unseen))]
    chances = _chances(clips)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, steps, pct_start=0.06)
    for step in range(1, steps + 1):
        batch = [varied(clips, index, rng) for index in rng.choice(len(clips), _BATCH, p=chances)]
        optimiser.zero_grad()
        losses(network, batch).sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
        if step % 2000 == 0 or step == steps:
            with torch.no_grad():
                print(step, "held-out losses", losses(network.eval(), check).numpy(), flush=True)
            network.train()
            np.savez_compressed(output, **network.arrays())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path, help="library/rhythm/tracking/network.npz, to ship it")
    parser.add_argument("--steps", type=int, default=15000)
    train(**vars(parser.parse_args()))
