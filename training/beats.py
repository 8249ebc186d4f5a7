"""Train the beat network on rendered clips and recordings, and write it as plain arrays."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from library.rhythm.tracking.network import (
    DILATIONS,
    INPUT_RATE,
    INPUTS,
    TAPS,
    TEMPOS_BPM,
    network_inputs,
)
from training.corpus import load
from training.recordings import load_voices, with_sure_grids
from training.synthesis.song import pick
from training.variations import Clip, backwards, excerpt, overlaid

FRAMES = 960
_WIDTH, _BATCH = 48, 6
_RECORDED_SHARE = 0.3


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

    def start_from(self, path: Path) -> None:
        """Take the weights that `arrays` wrote."""
        saved = {name: torch.from_numpy(array).float() for name, array in np.load(path).items()}
        kernels = saved["first"], *saved["layers"], saved["last"]
        biases = saved["first_bias"], *saved["layers_bias"], saved["last_bias"]
        layers = self.first, *self.layers, self.last
        for layer, kernel, bias in zip(layers, kernels, biases, strict=True):
            layer.weight.data, layer.bias.data = kernel.flatten(0, -2).T.contiguous(), bias.clone()


def varied(
    clip: Clip, others: list[Clip], voices: list[Clip], rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Inputs and targets for one hearing of a clip, with a voice or other music over it."""
    recorded = "trust" in clip
    speed, swing = float(np.exp(rng.uniform(-0.1, 0.1))), 0.5
    if recorded:
        bpm = 60 / np.median(np.diff(clip["beats_s"]))
        slowest = 58 / bpm if bpm < 125 and rng.random() < 0.5 else 0.85
        speed = float(np.exp(rng.uniform(np.log(slowest), np.log(1.15))))
        swing = rng.uniform(0.58, 0.69) if rng.random() < 0.15 else 0.5
    heard = excerpt(clip, FRAMES / INPUT_RATE, speed, swing, rng)
    if len(clip["beats_s"]) and rng.random() < 0.3:
        heard |= overlaid(heard, backwards(pick(rng, others)), rng.uniform(-24, -7), rng)
    if voices and rng.random() < (0.7 if recorded else 0.4):
        heard |= overlaid(heard, pick(rng, voices), rng.uniform(-10, 2), rng)
    inputs = network_inputs(heard["mel"], heard["pitches"])
    if rng.random() < 0.4:
        first = rng.integers(32)
        inputs[:, first : min(32, first + rng.integers(1, 8))] *= rng.uniform(0, 0.6)
    beat, downbeat, weight, tempo = _targets(heard["beats_s"], heard["positions"])
    return inputs, beat, downbeat, weight, tempo * (not recorded)  # their octave is only our guess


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


def losses(network: nn.Module, batch: list[tuple[np.ndarray, ...]]) -> torch.Tensor:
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


def _chances(clips: list[Clip]) -> np.ndarray:
    """Slow music has fewer beats to learn from, and is mistaken for fast; so it comes up more."""
    periods_s = [np.median(np.diff(c["beats_s"])) if len(c["beats_s"]) else 0.5 for c in clips]
    weights = np.maximum(periods_s, 0.45) ** 1.3
    return weights / weights.sum()


def train(
    corpus: Path,
    output: Path,
    steps: int,
    rate: float,
    start: Path | None,
    recordings: Path | None,
    voices: Path | None,
) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng, network = np.random.default_rng(0), Network()
    if start:
        network.start_from(start)
    clips, unseen = load(corpus, held_out=False), {"synthesised": load(corpus, held_out=True)}
    chances, sung = _chances(clips), load_voices(voices) if voices else []
    if recordings:
        real = with_sure_grids(recordings, held_out=False)
        unseen["recorded"] = 3 * with_sure_grids(recordings, held_out=True)
        clips += real
        shares = np.full(len(real), _RECORDED_SHARE / len(real))
        chances = np.append(chances * (1 - _RECORDED_SHARE), shares)
    checks = {name: [varied(c, clips, sung, rng) for c in part] for name, part in unseen.items()}
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.06)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.99)).eval()
    for step in range(steps + 1):
        if step % 1000 == 0 or step == steps:
            with torch.no_grad():
                found = {name: losses(average, check).numpy() for name, check in checks.items()}
            print(step, "held-out losses", found, flush=True)
            np.savez_compressed(output, **average.module.arrays())
        if step == steps:
            break
        chosen = rng.choice(len(clips), _BATCH, p=chances)
        optimiser.zero_grad()
        losses(network, [varied(clips[k], clips, sung, rng) for k in chosen]).sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
        if step % 5 == 0:
            average.update_parameters(network)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path, help="library/rhythm/tracking/network.npz, to ship it")
    parser.add_argument("--steps", type=int, default=15000)
    parser.add_argument("--rate", type=float, default=2e-3, help="the highest learning rate")
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--recordings", type=Path, help="a folder from training.recordings")
    parser.add_argument("--voices", type=Path, help="a folder from training.singers")
    train(**vars(parser.parse_args()))
