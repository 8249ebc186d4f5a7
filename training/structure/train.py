"""Train the network that finds sections on made-up songs, and write its weights as plain arrays."""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from library.structure import network
from library.structure.network import BAR_DILATIONS, HEADS, PAIR_DILATIONS, PAIR_INPUTS
from training.structure.composer import compose
from training.structure.player import play

_PAIR_WIDTH, _WIDTH, _BATCH = 16, 48, 6
_BARS = range(16, 170)
_BLOCKS = len(BAR_DILATIONS)


class Taps(nn.Linear):
    """Three taps along the bars of (songs, bars, ..., inputs)."""

    def __init__(self, inputs: int, outputs: int, dilation: int) -> None:
        super().__init__(3 * inputs, outputs)
        self.dilation = dilation

    def forward(self, state: torch.Tensor) -> torch.Tensor:
        kernel = self.weight.view(self.out_features, 3, 1, -1).permute(0, 3, 1, 2)
        image = state.reshape(*state.shape[:2], -1, state.shape[-1]).permute(0, 3, 1, 2)
        result = functional.conv2d(
            image, kernel, self.bias, padding=(self.dilation, 0), dilation=(self.dilation, 1)
        )
        return result.permute(0, 2, 3, 1).reshape(*state.shape[:-1], -1)


class Network(nn.Module):
    """`library.structure.network.forward`, for batches of songs of one length."""

    def __init__(self, facts: int) -> None:
        super().__init__()
        self.pair_in = Taps(PAIR_INPUTS, _PAIR_WIDTH, 1)
        self.pair = nn.ModuleList(Taps(_PAIR_WIDTH, _PAIR_WIDTH, d) for d in PAIR_DILATIONS)
        self.links = nn.Linear(_PAIR_WIDTH, HEADS * (_BLOCKS - 1) + 1)
        self.bar_in = nn.Linear(facts + 2 * _PAIR_WIDTH, _WIDTH)
        self.bar = nn.ModuleList(
            nn.ModuleList(Taps(_WIDTH, _WIDTH, d) for d in group) for group in BAR_DILATIONS
        )
        self.back = nn.ModuleList(
            nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in group) for group in BAR_DILATIONS
        )
        self.ask = nn.ModuleList(nn.Linear(_WIDTH, 3 * _WIDTH) for _ in range(_BLOCKS - 1))
        self.answer = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in range(_BLOCKS - 1))
        self.marks, self.out = nn.Linear(_WIDTH, 16), nn.Linear(_WIDTH, 4)

    def forward(self, pairs: torch.Tensor, facts: torch.Tensor) -> tuple[torch.Tensor, ...]:
        songs, bars = facts.shape[:2]
        rows = torch.arange(bars)[:, None]
        with torch.autocast("cpu", enabled=pairs.dtype == torch.bfloat16):
            pairs = self.pair_in(pairs).relu()
            for taps in self.pair:
                pairs = pairs + taps(pairs).relu()
            links = self.links(pairs).flatten(1, 2)
        order = (rows * bars + (rows.T - rows) % bars).flatten()
        links = links.transpose(1, 2).float().gather(2, order.expand(songs, links.shape[2], -1))
        links = links.unflatten(2, (bars, bars)).split(HEADS, dim=1)
        most = functional.max_pool2d(pairs.permute(0, 3, 1, 2), (1, bars))[..., 0].transpose(1, 2)
        state = self.bar_in(torch.cat([facts, pairs.mean(2).float(), most.float()], 2))
        for block in range(_BLOCKS):
            for taps, back in zip(self.bar[block], self.back[block], strict=True):
                state = state + back(taps(_scaled(state)).relu())
            if block < _BLOCKS - 1:
                asked = self.ask[block](_scaled(state)).view(songs, bars, 3, HEADS, -1)
                query, key, value = asked.permute(2, 0, 3, 1, 4)
                heard = (query @ key.mT / 4 + links[block]).softmax(3) @ value
                state = state + self.answer[block](heard.transpose(1, 2).flatten(2))
        state = _scaled(state)
        marks, link = self.marks(state), links[-1][:, 0]
        return self.out(state), marks @ marks.mT / 4 + (link + link.mT) / 4


def _scaled(state: torch.Tensor) -> torch.Tensor:
    return functional.rms_norm(state, (_WIDTH,), eps=1e-5)


def examples(random: np.random.Generator, count: int) -> Iterator[list[torch.Tensor]]:
    """Batches of songs of one length: both inputs, then each bar's boundary, role and group."""
    waiting = defaultdict(list)
    for _ in range(count):
        song = compose(random)
        bars = len(song.played) // 4
        if bars not in _BARS:
            continue
        starts = (song.starts + 1) // 4
        section = np.searchsorted(starts, np.arange(bars), "right") - 1
        boundary = (np.diff(section, prepend=0) > 0).astype(np.float32)
        pairs, facts = map(torch.from_numpy, network.network_inputs(play(song, random)))
        truth = map(torch.from_numpy, (boundary, song.roles[section], song.groups[section]))
        waiting[bars].append((pairs.bfloat16(), facts, *truth))
        if len(waiting[bars]) == _BATCH:
            yield [torch.stack(column) for column in zip(*waiting.pop(bars), strict=True)]


def losses(model: Network, batch: list[torch.Tensor]) -> torch.Tensor:
    """For boundaries, roles and labels."""
    pairs, facts, boundary, roles, groups = batch
    # Real records differ from these songs in ways unknown, so no one view may be leaned on.
    gains = 1 + 0.12 * torch.randn(len(pairs), 1, 1, PAIR_INPUTS, dtype=pairs.dtype)
    outputs, same = model(pairs * gains, facts + 0.08 * torch.randn_like(facts))
    entropy = functional.binary_cross_entropy_with_logits
    return torch.stack(
        [
            5 * entropy(outputs[..., 0], boundary),
            0.4 * functional.cross_entropy(outputs[..., 1:].mT, roles),
            entropy(same, (groups[:, None] == groups[..., None]).float()),
        ]
    )


def train(batches: list[list[torch.Tensor]], epochs: int, model: Network) -> None:
    matrices = [p for p in model.parameters() if p.ndim == 2 and len(p) > 4]
    rest = [p for p in model.parameters() if p.ndim < 2 or len(p) <= 4]
    optimisers = [
        torch.optim.Muon(matrices, 6e-3, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, 4e-3, weight_decay=0, fused=True),
    ]
    steps = epochs * len(batches)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(o, lambda k: min((k + 1) / 30, 1, 1.4 * (1 - k / steps)))
        for o in optimisers
    ]
    for epoch in range(epochs):
        total = torch.zeros(3)
        for number in torch.randperm(len(batches)).tolist():
            parts = losses(model, batches[number])
            model.zero_grad()
            parts.sum().backward()
            for stepper in *optimisers, *schedules:
                stepper.step()
            total += parts.detach()
        print(epoch, (total / len(batches)).numpy().round(3), f"{time.process_time():.0f} s")


def export(model: Network, batch: list[torch.Tensor], path: Path) -> None:
    """Writes the weights, once numpy is seen to give what torch gives."""
    weights = {name: value.numpy() for name, value in model.state_dict().items()}
    pairs, facts = batch[0][:1].float(), batch[1][:1]
    ours = network.forward(pairs[0].numpy(), facts[0].numpy(), weights)
    for found, expected in zip(ours, model(pairs, facts), strict=True):
        np.testing.assert_allclose(found, expected[0].detach().numpy(), atol=2e-3)
    np.savez_compressed(path, **{name: w.astype(np.float16) for name, w in weights.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--songs", type=int, default=36000)
    parser.add_argument("--epochs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--output", type=Path, default=Path(network.__file__).with_suffix(".npz"))
    options = parser.parse_args()
    torch.manual_seed(options.seed)
    batches = list(examples(np.random.default_rng(options.seed), options.songs))
    print(len(batches), "batches", f"{time.process_time():.0f} s")
    model = Network(batches[0][1].shape[2])
    train(batches, options.epochs, model)
    export(model, batches[0], options.output)


if __name__ == "__main__":
    main()
