"""Train the network of library/voice/network.py, and write its weights."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.nn.utils.fusion import fuse_conv_bn_eval

from library.features.spectrograms import MEL_BANDS
from library.voice.network import DILATIONS, OUTPUTS, STRIDES
from training.voice.mixing import Mixer

_CHANNELS = 2, 16, 32, 48, 48
_KERNELS = (5, 3), (3, 3), (3, 3), (3, 3)  # bands first: torch is fastest with the long axis last
_WIDTH = 80
_BATCH = 16


def _layer(inputs: int, outputs: int, kernel: tuple[int, int], **options) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, kernel, bias=False, **options)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs, momentum=0.01), nn.ReLU(inplace=True))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = zip(_CHANNELS[:-1], _CHANNELS[1:], _KERNELS, STRIDES, strict=True)
        self.spectral = nn.Sequential(
            *(
                _layer(a, b, k, stride=s[::-1], padding=(k[0] // 2, k[1] // 2))
                for a, b, k, s in shapes
            )
        )
        bands = MEL_BANDS // int(np.prod([stride[1] for stride in STRIDES]))
        self.gather = _layer(_CHANNELS[-1], _WIDTH, (bands, 1))
        self.temporal = nn.ModuleList(
            _layer(_WIDTH, _WIDTH, (1, 3), dilation=(1, d), padding=(0, d)) for d in DILATIONS
        )
        self.output = nn.Conv2d(_WIDTH, len(OUTPUTS), 1)
        nn.init.constant_(self.output.bias, -2)
        for layer in self.temporal:
            nn.init.constant_(layer[1].weight, 0.3)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        """Logits (batch, steps, OUTPUTS) for (batch, frames, bands, 2)."""
        x = self.gather(self.spectral(inputs.transpose(1, 2).contiguous().permute(0, 3, 1, 2)))
        for layer in self.temporal:
            x = x + layer(x)
        return self.output(x)[:, :, 0].transpose(1, 2)

    def shipped(self) -> dict[str, np.ndarray]:
        """The weights as numpy runs them, with each normalisation folded into its convolution."""
        self.eval()
        layers = {f"spectral{n}": layer for n, layer in enumerate(self.spectral)}
        layers |= {f"temporal{n}": layer for n, layer in enumerate(self.temporal)}
        fused = {
            name: fuse_conv_bn_eval(*layer[:2])
            for name, layer in (layers | {"gather": self.gather}).items()
        }
        arrays = {}
        for name, convolution in (fused | {"output": self.output}).items():
            kernel = convolution.weight.permute(3, 2, 1, 0)
            arrays[name] = kernel if name.startswith("spectral") else kernel.flatten(0, 2)
            arrays[f"{name}_bias"] = convolution.bias
        self.train()
        return {
            name: a.detach().contiguous().numpy().astype(np.float16) for name, a in arrays.items()
        }


def train(network: Network, mixer: Mixer, steps: int, rate: float) -> Iterator[tuple[int, float]]:
    """Yields the step and the mean loss now and then."""
    kernels = [p for p in network.parameters() if p.ndim > 1]
    others = [p for p in network.parameters() if p.ndim == 1]
    groups = [{"params": kernels, "weight_decay": 0.05}, {"params": others, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, rate, betas=(0.9, 0.98), fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / 60, 1, (1 - step / steps) / 0.85)
    )
    losses = []
    for step in range(1, steps + 1):
        inputs, targets, weights = map(torch.from_numpy, mixer.batch(_BATCH))
        with torch.autocast("cpu", torch.bfloat16):
            logits = network(inputs)
        loss = functional.binary_cross_entropy_with_logits(logits.float(), targets, weights)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if step % 500 == 0 or step == steps:
            yield step, float(np.mean(losses[-500:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what training.voice.material wrote")
    parser.add_argument("weights", type=Path, help="the .npz to write, with a .pt beside it")
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--rate", type=float, default=4e-3)
    parser.add_argument("--start", type=Path, help="go on from this .pt")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(args.seed)
    network = Network().to(memory_format=torch.channels_last)
    if args.start:
        network.load_state_dict(torch.load(args.start))
    mixer = Mixer(args.folder, np.random.default_rng(args.seed))
    for step, loss in train(network, mixer, args.steps, args.rate):
        print(f"step {step}: loss {loss:.4f}, {time.process_time():.0f} CPU-seconds", flush=True)
        np.savez_compressed(args.weights, **network.shipped())
        torch.save(network.state_dict(), args.weights.with_suffix(".pt"))


if __name__ == "__main__":
    main()
