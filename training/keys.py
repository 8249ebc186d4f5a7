"""Train the key network on a rendered corpus, and write its weights as plain arrays."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from library.harmony.tonality import INPUTS, transposed_notes
from training.corpus import load

_WIDTH, _BATCH = 24, 32


def examples(corpus: Path, *, held_out: bool) -> tuple[torch.Tensor, torch.Tensor]:
    clips = [clip for clip in load(corpus, held_out=held_out) if clip["key"] >= 0]
    notes = np.stack([transposed_notes(clip["pitches"].astype(np.float32)) for clip in clips])
    return torch.from_numpy(notes), torch.tensor([int(clip["key"]) for clip in clips])


def train(corpus: Path, output: Path, steps: int) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    hidden, modes = nn.Linear(INPUTS, _WIDTH), nn.Linear(_WIDTH, 2)

    def scores(notes: torch.Tensor) -> torch.Tensor:
        return modes(hidden(notes).relu().mean(dim=1)).transpose(1, 2).flatten(1)

    notes, keys = examples(corpus, held_out=False)
    optimiser = torch.optim.AdamW([*hidden.parameters(), *modes.parameters()], weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1e-2, steps)
    for _ in range(steps):
        batch = torch.randint(len(keys), (_BATCH,))
        # Recordings are muddier than a sound font, and a register may be faint or missing.
        gains = 0.2 + 1.2 * torch.rand(_BATCH, 1, 1, INPUTS // 12).repeat_interleave(12, dim=3)
        varied = notes[batch] * gains + 0.3 * torch.randn(_BATCH, 1, 12, INPUTS)
        optimiser.zero_grad()
        functional.cross_entropy(scores(varied), keys[batch], label_smoothing=0.05).backward()
        optimiser.step()
        schedule.step()
    notes, keys = examples(corpus, held_out=True)
    print(f"held-out keys right: {(scores(notes).argmax(dim=1) == keys).float().mean():.2f}")
    tensors = {
        "hidden": hidden.weight.T,
        "hidden_bias": hidden.bias,
        "modes": modes.weight.T,
        "bias": modes.bias,
    }
    np.savez(output, **{name: t.detach().contiguous().numpy() for name, t in tensors.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path, help="library/harmony/tonality.npz, to ship it")
    parser.add_argument("--steps", type=int, default=1500)
    train(**vars(parser.parse_args()))
