"""PyTorch's curves for two small GANs, fed the noise and the first weights that a seed decides."""

import math

import numpy as np
import torch
from formula import hashes
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits as bce

SEED, STEPS, BATCH, NOISE, DIRECTIONS = 3, 20, 8, 5, 128
ROWS = {"train": 40, "validation": 11}
HEIGHT, WIDTH, CHANNELS = 6, 8, 3
MASK = 2**32 - 1


def mix(x: int) -> int:
    x &= MASK
    x = (x ^ x >> 16) * 0x7FEB352D & MASK
    x = (x ^ x >> 15) * 0x846CA68B & MASK
    return x ^ x >> 16


def bits(key: tuple, counter: int) -> int:
    return mix(mix(counter + key[0]) ^ key[1])


def subkey(key: tuple, index: int) -> tuple:
    return bits(key, index), bits((key[1], ~key[0] & MASK), index)


def key_of(*path: int | str) -> tuple:
    """As src/common/random.ts makes it."""
    key = (0x9E3779B9, 0x85EBCA6B)
    for part in path:
        for word in [part, 0] if isinstance(part, int) else [len(part), *part.encode()]:
            key = subkey(key, word)
    return key


def uniform(key: tuple, count: int) -> np.ndarray:
    return (np.array([bits(key, at) for at in range(count)]) + 0.5) / 2**32


def normal(key: tuple, count: int) -> torch.Tensor:
    radii, turns = uniform(key, count + count % 2).reshape(-1, 2).T
    points = np.sqrt(-2 * np.log(radii)) * np.exp(2j * np.pi * turns)
    return torch.from_numpy(points.view(np.float64)[:count]).float()


def noise(key: tuple, rows: int) -> torch.Tensor:
    return torch.stack([normal(subkey(key, row), NOISE) for row in range(rows)])


def images(split: str) -> torch.Tensor:
    pixels = hashes(split, ROWS[split] * HEIGHT * WIDTH * CHANNELS) % 160
    return torch.from_numpy(pixels).reshape(-1, HEIGHT, WIDTH, CHANNELS).permute(0, 3, 1, 2) / 255


def player(name: str, *layers: nn.Module) -> nn.Sequential:
    for place, layer in enumerate(layers):
        if not isinstance(layer, (nn.Linear, nn.Conv2d)):
            continue
        bound = 1 / math.sqrt(layer.weight[0].numel())
        for part, values in layer.named_parameters():
            unit = uniform(key_of(SEED, "weights", f"{name}.layers.{place}.{part}"), values.numel())
            values.data = torch.from_numpy((2 * unit - 1) * bound).float().reshape(values.shape)
    return nn.Sequential(*layers)


def sliced_distance(real: torch.Tensor, fake: torch.Tensor) -> float:
    directions = normal(key_of("directions"), DIRECTIONS * real[0].numel()).reshape(DIRECTIONS, -1)
    directions = nn.functional.normalize(directions)
    one, other = ((x.permute(0, 2, 3, 1).flatten(1) @ directions.T).sort(0).values for x in (real, fake))
    return (one - other).abs().mean().item()


def loss_of(scores: torch.Tensor, target: int) -> torch.Tensor:
    return bce(scores, torch.full_like(scores, target))


def train(
    generator: nn.Sequential, discriminator: nn.Sequential, optimizers: list, schedules: list, clip: float = math.inf
) -> dict:
    curves = {}

    def update(prefix: str, model: nn.Module, optimizer: torch.optim.Optimizer, loss: torch.Tensor) -> None:
        optimizer.zero_grad()
        loss.backward()
        norm = nn.utils.clip_grad_norm_(model.parameters(), clip)
        for name, value in {"loss": loss.item(), "grad_norm": norm.item(), "lr": optimizer.param_groups[0]["lr"]}.items():
            curves.setdefault(prefix + name, []).append(value)
        optimizer.step()

    batches = images("train").split(BATCH)
    for step in range(1, STEPS + 1):
        real = batches[(step - 1) % len(batches)]
        fake = generator(noise(key_of(*key_of(SEED, "step", step), "noise"), BATCH))
        judged = loss_of(discriminator(real), 1) + loss_of(discriminator(fake.detach()), 0)
        update("train/discriminator_", discriminator, optimizers[1], judged)
        update("train/", generator, optimizers[0], loss_of(discriminator(fake), 1))
        for schedule in schedules:
            schedule.step()

    with torch.no_grad():
        real = images("validation")
        fake = generator.eval()(noise(key_of(SEED, "evaluation"), len(real)))
        of_real, of_fake = discriminator.eval()(real), discriminator(fake)
        validation = {
            "loss": loss_of(of_fake, 1).item(),
            "discriminator_loss": (loss_of(of_real, 1) + loss_of(of_fake, 0)).item(),
            "real_score": of_real.sigmoid().mean().item(),
            "fake_score": of_fake.sigmoid().mean().item(),
            "swd": sliced_distance(real, fake),
        }
        sample = (generator(noise(key_of(SEED, "samples"), 2))[1].permute(1, 2, 0) * 255).flatten()
    return {"curves": curves, "validation": validation, "second_sample": [round(x, 2) for x in sample.tolist()]}


def convolutional() -> dict:
    recipe = {
        "task": {
            "type": "gan",
            "discriminator_optimizer": {"type": "sgd", "lr": 0.05, "momentum": 0.5},
            "discriminator_schedule": {"type": "step", "every": 6, "factor": 0.5},
        },
        "model": {
            "generator": [
                {"type": "linear", "units": 48, "bias": False},
                {"type": "unflatten", "height": 3, "width": 4},
                "batch-norm",
                "silu",
                "upsample",
                {"type": "conv2d", "filters": 3, "padding": 1},
            ],
            "discriminator": [
                {"type": "conv2d", "filters": 5, "kernel": 4, "stride": 2, "padding": 1, "bias": False},
                "batch-norm",
                "leaky-relu",
                "flatten",
                "linear",
            ],
        },
        "optimizer": {"type": "adam", "lr": 0.01, "betas": [0.5, 0.999], "eps": 1e-4},
        "schedule": "linear",
    }
    generator = player(
        "generator",
        *(nn.Linear(NOISE, 48, bias=False), nn.Unflatten(1, (4, 3, 4)), nn.BatchNorm2d(4), nn.SiLU()),
        *(nn.Upsample(scale_factor=2), nn.Conv2d(4, 3, 3, padding=1), nn.Sigmoid()),
    )
    discriminator = player(
        "discriminator",
        *(nn.Conv2d(3, 5, 4, 2, 1, bias=False), nn.BatchNorm2d(5), nn.LeakyReLU(), nn.Flatten(), nn.Linear(60, 1)),
    )
    optimizers = [
        torch.optim.Adam(generator.parameters(), 0.01, (0.5, 0.999), 1e-4),
        torch.optim.SGD(discriminator.parameters(), 0.05, 0.5),
    ]
    schedules = [
        torch.optim.lr_scheduler.LinearLR(optimizers[0], 1, 0, STEPS),
        torch.optim.lr_scheduler.StepLR(optimizers[1], 6, 0.5),
    ]
    return {"name": "convolutional", "recipe": recipe, **train(generator, discriminator, optimizers, schedules)}


def fully_connected() -> dict:
    recipe = {
        "model": {
            "generator": [{"type": "linear", "units": 9}, "tanh", "linear"],
            "discriminator": ["flatten", {"type": "linear", "units": 7}, "gelu", "linear"],
        },
        "optimizer": {"type": "sgd", "lr": 0.3},
        "train": {"clip_norm": 0.25},
    }
    pixels = HEIGHT * WIDTH * CHANNELS
    generator = player(
        "generator",
        *(nn.Linear(NOISE, 9), nn.Tanh(), nn.Linear(9, pixels), nn.Sigmoid(), nn.Unflatten(1, (CHANNELS, HEIGHT, WIDTH))),
    )
    discriminator = player("discriminator", nn.Flatten(), nn.Linear(pixels, 7), nn.GELU(), nn.Linear(7, 1))
    optimizers = [torch.optim.SGD(model.parameters(), 0.3) for model in (generator, discriminator)]
    return {"name": "fully connected", "recipe": recipe, **train(generator, discriminator, optimizers, [], 0.25)}


def make_fixtures() -> list[dict]:
    return [convolutional(), fully_connected()]
