"""Train the key network on rendered clips and recordings, and write its weights as plain arrays."""

import argparse
from pathlib import Path

import numpy as np
import torch
from scipy.special import softmax
from torch import nn
from torch.nn import functional

from library.features.spectrograms import PITCH_RATE
from library.harmony.tonality import INPUTS, key_scores, transposed_notes
from training.corpus import SECONDS, load
from training.recordings import load_recordings, load_voices
from training.synthesis.song import pick
from training.variations import Clip, overlaid

_WIDTH, _BATCH = 24, 32
_FRAMES = round(SECONDS * PITCH_RATE)
_SURE = 0.7  # the probability of a whole recording's key, for it to label the excerpts
_EXCERPTS = 6  # of each recording


def excerpts(
    recordings: list[Clip], teacher: dict, voices: list[Clip], rng: np.random.Generator
) -> list[Clip]:
    """Parts of the recordings whose key as a whole is sure, half of them under a voice."""
    clips = []
    for recording in recordings:
        pitches = recording["pitches"].astype(np.float32)
        chances = softmax(key_scores(pitches, teacher).T.ravel())
        if chances.max() < _SURE:
            continue
        for first in rng.integers(len(pitches) - _FRAMES, size=_EXCERPTS):
            mel = recording["mel"][8 * first :][: 8 * _FRAMES].astype(np.float32)
            clip = {"mel": mel, "pitches": pitches[first : first + _FRAMES]}
            if voices and rng.random() < 0.5:
                clip = overlaid(clip, pick(rng, voices), rng.uniform(-12, -2), rng)
            clips.append({"pitches": clip["pitches"], "key": chances.argmax()})
    return clips


def examples(clips: list[Clip]) -> tuple[torch.Tensor, torch.Tensor]:
    clips = [clip for clip in clips if clip["key"] >= 0]
    notes = [transposed_notes(clip["pitches"][:_FRAMES].astype(np.float32)) for clip in clips]
    return torch.from_numpy(np.stack(notes)), torch.tensor([int(clip["key"]) for clip in clips])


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
    hidden, modes = nn.Linear(INPUTS, _WIDTH), nn.Linear(_WIDTH, 2)
    arrays = {  # views of the weights, which follow the training
        "hidden": hidden.weight.detach().numpy().T,
        "hidden_bias": hidden.bias.detach().numpy(),
        "modes": modes.weight.detach().numpy().T,
        "bias": modes.bias.detach().numpy(),
    }
    clips, unseen = load(corpus, held_out=False), {"synthesised": load(corpus, held_out=True)}
    if start:
        for name, saved in np.load(start).items():
            arrays[name][:] = saved
    if recordings:
        rng, sung = np.random.default_rng(0), load_voices(voices) if voices else []
        clips += excerpts(load_recordings(recordings, held_out=False), arrays, sung, rng)
        unseen["recorded"] = excerpts(load_recordings(recordings, held_out=True), arrays, sung, rng)

    def scores(notes: torch.Tensor) -> torch.Tensor:
        return modes(hidden(notes).relu().mean(dim=1)).transpose(1, 2).flatten(1)

    def report() -> None:
        for name, part in unseen.items():
            notes, keys = examples(part)
            right = (scores(notes).argmax(dim=1) == keys).float().mean()
            print(f"{name}: {right:.2f} of {len(keys)} held-out keys right")

    report()
    notes, keys = examples(clips)
    optimiser = torch.optim.AdamW([*hidden.parameters(), *modes.parameters()], weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps)
    for _ in range(steps):
        batch = torch.randint(len(keys), (_BATCH,))
        # Recordings are muddier than a sound font, and a register may be faint or missing.
        gains = 0.2 + 1.2 * torch.rand(_BATCH, 1, 1, INPUTS // 12).repeat_interleave(12, dim=3)
        varied = notes[batch] * gains + 0.3 * torch.randn(_BATCH, 1, 12, INPUTS)
        optimiser.zero_grad()
        functional.cross_entropy(scores(varied), keys[batch], label_smoothing=0.05).backward()
        optimiser.step()
        schedule.step()
    report()
    np.savez(output, **{name: np.ascontiguousarray(array) for name, array in arrays.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path, help="library/harmony/tonality.npz, to ship it")
    parser.add_argument("--steps", type=int, default=1500)
    parser.add_argument("--rate", type=float, default=1e-2, help="the highest learning rate")
    parser.add_argument("--start", type=Path, help="weights to go on from, which label recordings")
    parser.add_argument("--recordings", type=Path, help="a folder from training.recordings")
    parser.add_argument("--voices", type=Path, help="a folder from training.singers")
    args = parser.parse_args()
    if args.recordings and not args.start:
        parser.error("--recordings needs --start")
    train(**vars(args))
