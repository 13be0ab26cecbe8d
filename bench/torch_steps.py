"""Times training steps of one workload in PyTorch on the CPU, for run.ts.

A step is forward, backward and fused AdamW on a batch already in memory. The models equal those
in recipes/. It logs step times as the trainer does, until SIGTERM. Then it prints one JSON object: the peak
memory, the parameter count and the work.
"""

import argparse
import ctypes
import json
import resource
import signal
import sys
import time
from collections.abc import Callable

import torch
import torch.nn.functional as F
from torch import nn


class Residual(nn.Module):
    def __init__(self, source: int, width: int, stride: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            nn.Conv2d(source, width, 3, stride, 1, bias=False), nn.BatchNorm2d(width), nn.ReLU(),
            nn.Conv2d(width, width, 3, 1, 1, bias=False), nn.BatchNorm2d(width),
        )
        self.skip: nn.Module = nn.Identity()
        if stride != 1 or source != width:
            self.skip = nn.Sequential(nn.Conv2d(source, width, 1, stride, bias=False), nn.BatchNorm2d(width))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return F.relu(self.body(x) + self.skip(x))


class Block(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.norm, self.qkv, self.out = nn.LayerNorm(width), nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.feed = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 4 * width), nn.GELU("tanh"), nn.Linear(4 * width, width)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        q, k, v = self.qkv(self.norm(x)).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        x = x + self.out(F.scaled_dot_product_attention(q, k, v, is_causal=True).transpose(1, 2).flatten(2))
        return x + self.feed(x)


class Gpt(nn.Module):
    def __init__(self, vocabulary: int = 256, context: int = 128, width: int = 256, heads: int = 4) -> None:
        super().__init__()
        self.tokens = nn.Embedding(vocabulary, width)
        nn.init.normal_(self.tokens.weight, std=0.02)
        self.places = nn.Parameter(torch.zeros(context, width))
        self.blocks = nn.Sequential(*[Block(width, heads) for _ in range(4)], nn.LayerNorm(width))

    def forward(self, ids: torch.Tensor) -> torch.Tensor:
        return F.linear(self.blocks(self.tokens(ids) + self.places), self.tokens.weight).flatten(0, 1)


def workload(name: str) -> tuple[nn.Module, torch.Tensor, torch.Tensor]:
    torch.manual_seed(0)
    if name == "gpt":
        return Gpt(), torch.randint(256, (16, 128)), torch.randint(256, (16 * 128,))
    if name == "odd-gpt":
        return Gpt(37, 45, 200, 5), torch.randint(37, (50, 45)), torch.randint(37, (50 * 45,))
    if name == "odd-mlp":
        layers = [nn.Flatten(), nn.Linear(784, 200), nn.ReLU(), nn.Linear(200, 200), nn.ReLU(), nn.Linear(200, 37)]
        return nn.Sequential(*layers), torch.rand(50, 1, 28, 28), torch.randint(37, (50,))
    if name == "mlp":
        layers = [nn.Flatten(), nn.Linear(784, 512), nn.ReLU(), nn.Linear(512, 512), nn.ReLU(), nn.Linear(512, 10)]
    elif name == "cnn":
        layers = [
            nn.Conv2d(1, 32, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2),
            nn.Conv2d(32, 64, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2),
            nn.Flatten(), nn.Linear(3136, 128), nn.ReLU(), nn.Linear(128, 10),
        ]
    else:
        layers, source = [nn.Conv2d(1, 16, 3, padding=1, bias=False), nn.BatchNorm2d(16), nn.ReLU()], 16
        for width in (16, 32, 64):
            for _ in range(3):
                layers.append(Residual(source, width, 1 if source == width else 2))
                source = width
        layers += [nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(64, 10)]
    model = nn.Sequential(*layers).to(memory_format=torch.channels_last)
    return model, torch.rand(128, 1, 28, 28).to(memory_format=torch.channels_last), torch.randint(10, (128,))


def gflop(model: nn.Module, x: torch.Tensor) -> float:
    """The products of a step: forward, both gradients, and causal attention at half."""
    total = 0

    def count(layer: nn.Module, inputs: tuple[torch.Tensor], output: torch.Tensor) -> None:
        nonlocal total
        if isinstance(layer, (nn.Linear, nn.Conv2d)):
            total += 2 * output.numel() * layer.weight[0].numel() * (3 if inputs[0].requires_grad else 2)
        elif isinstance(layer, Block):
            total += 3 * 2 * output.numel() * output.shape[1]
        elif isinstance(layer, Gpt):
            total += 3 * 2 * output.numel() * layer.tokens.embedding_dim

    for layer in model.modules():
        layer.register_forward_hook(count)
    model(x)
    return total / 1e9


def keep_freed_memory() -> None:
    """Stop glibc from returning big blocks at every step, which costs PyTorch page faults."""
    trim_threshold, mmap_max = -1, -4
    libc = ctypes.CDLL(None)
    if hasattr(libc, "mallopt"):
        libc.mallopt(trim_threshold, 2**31 - 1)
        libc.mallopt(mmap_max, 0)


def stepper(model: nn.Module, x: torch.Tensor, y: torch.Tensor, precision: str) -> Callable[[], float]:
    """A function that takes one step, and returns its milliseconds."""
    optimizer = torch.optim.AdamW(model.parameters(), lr=1e-4, fused=True)

    def step() -> float:
        start = time.perf_counter()
        with torch.autocast("cpu", torch.bfloat16, enabled=precision == "bf16"):
            loss = F.cross_entropy(model(x), y)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        return (time.perf_counter() - start) * 1e3

    return step


def sizes(model: nn.Module) -> dict[str, object]:
    rss_unit = 1 if sys.platform == "darwin" else 1024
    return {
        "peakBytes": [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * rss_unit],
        "parameters": sum(p.numel() for p in model.parameters()),
    }


def measure(model: nn.Module, x: torch.Tensor, y: torch.Tensor, precision: str, steps: int) -> dict[str, object]:
    step = stepper(model, x, y, precision)
    return {"stepMs": [step() for _ in range(steps)], **sizes(model)}


def log_until_stopped(step: Callable[[], float], every: int, path: str) -> None:
    signals = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))
    steps = 0
    with open(path, "w", buffering=1) as metrics:
        while not signals:
            mean = sum(step() for _ in range(every)) / every
            steps += every
            print(json.dumps({"step": steps, "perf/step_ms": mean}), file=metrics)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=["mlp", "cnn", "resnet", "gpt", "odd-mlp", "odd-gpt"])
    parser.add_argument("--precision", choices=["fp32", "bf16"], required=True)
    parser.add_argument("--metrics", required=True, help="the file to log to")
    parser.add_argument("--every", type=int, required=True, help="the steps that a line of it averages")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--compile", action="store_true")
    options = parser.parse_args()
    keep_freed_memory()
    # As the trainer does. On one repeated batch, Adam's moments would decay into them and slow PyTorch.
    torch.set_flush_denormal(True)
    torch.set_num_threads(options.threads)
    model, x, y = workload(options.workload)
    if options.compile:
        model.compile()
    log_until_stopped(stepper(model, x, y, options.precision), options.every, options.metrics)
    # On a model of its own and last, so that it touches neither the times nor the peak memory.
    print(json.dumps({**sizes(model), "gflop": gflop(*workload(options.workload)[:2])}))
