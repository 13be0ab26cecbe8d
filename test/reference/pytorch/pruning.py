"""Training runs that torch.nn.utils.prune makes sparse. Write them with: generate.py FOLDER pruning"""

import copy
import itertools

import torch
from curves import SGD, case
from models import make_model
from splits import make_splits, output_size
from torch import nn
from torch.nn.utils import prune
from training import batches, count, evaluate, loss_sum, make_optimizer, set_weights

GRADUAL = {"sparsity": 0.8, "start": 0.1, "end": 0.75, "every": 3}
AT_ONCE = {"sparsity": 0.5, "start": 0.5, "end": 0.5, "every": 10, "match": ["layers.0", "layers.2"]}

CASES = [
    case("gradual", train={"pruning": GRADUAL, "clip_norm": 0.5}),
    case("at once, in two layers", optimizer={**SGD, "momentum": 0.9}, train={"pruning": AT_ONCE}),
    case("with a moving average", train={"pruning": GRADUAL, "ema_decay": 0.8}),
]


def schedule(spec: dict, steps: int) -> dict[int, float]:
    """Equation 1 of Zhu and Gupta (2017), at the steps that prune."""
    first, last = round(spec["start"] * steps), round(spec["end"] * steps)
    rising = range(first + spec["every"], last, spec["every"])
    shares = {step: 1 - (1 - (step - first) / (last - first)) ** 3 for step in rising} | {last: 1}
    return {step: spec["sparsity"] * share for step, share in shares.items()}


def effective(layer: nn.Module) -> torch.Tensor:
    return layer.weight_orig * layer.weight_mask if prune.is_pruned(layer) else layer.weight


@torch.no_grad()
def follow(public: nn.Module, model: nn.Module, kept: float) -> None:
    for mine, layer in zip(public.layers, model.layers):
        mine.weight.lerp_(effective(layer), 1 - kept).mul_(getattr(layer, "weight_mask", 1))
        mine.bias.lerp_(layer.bias, 1 - kept)


def make_fixture(description: dict) -> dict:
    recipe, loop = description["recipe"], description["recipe"]["train"]
    training, validation = make_splits(description, torch.float32)
    model = make_model(recipe["model"], list(training.inputs.shape[1:]), output_size(description["data"]))
    weights = set_weights(model, recipe["model"])
    public = copy.deepcopy(model)
    optimizer = make_optimizer(model, recipe["optimizer"], loop["batch_size"])
    names = loop["pruning"].get("match", [f"layers.{place}" for place in range(len(model.layers))])
    chosen = [(model.get_submodule(name), "weight") for name in names]
    total = sum(layer.weight.numel() for layer, _ in chosen)
    targets = schedule(loop["pruning"], loop["steps"])
    curves = {"train/loss": [], "train/grad_norm": [], "train/lr": [], "validation/loss": []}
    sparsities, pruned = [], 0

    for step, batch in zip(range(1, loop["steps"] + 1), itertools.cycle(batches(training, loop["batch_size"]))):
        optimizer.zero_grad()
        loss = loss_sum(model(batch.inputs), batch.targets) / count(batch.targets)
        loss.backward()
        norm = nn.utils.clip_grad_norm_(model.parameters(), loop.get("clip_norm", torch.inf))
        optimizer.step()
        if step in targets:
            # Left to itself, it would judge by the weights of the last forward pass.
            scores = {(layer, name): effective(layer) for layer, name in chosen}
            amount = round(targets[step] * total) - pruned
            prune.global_unstructured(chosen, prune.L1Unstructured, scores, amount=amount)
            pruned = sum(int((layer.weight_mask == 0).sum()) for layer, _ in chosen)
        follow(public, model, loop.get("ema_decay", 0) if step > 1 else 0)
        curves["train/loss"].append(loss.item())
        curves["train/grad_norm"].append(norm.item())
        curves["train/lr"].append(optimizer.param_groups[0]["lr"])
        sparsities.append(pruned / total)
        if step % loop["evaluate_every"] == 0:
            curves["validation/loss"].append(evaluate(public, validation))

    kept = {
        name: "".join(str(int(value != 0)) for value in tensor.flatten()) for name, tensor in public.state_dict().items()
    }
    return {**description, "weights": weights, "expected": curves, "sparsities": sparsities, "kept": kept}


def make_fixtures() -> list[dict]:
    return [make_fixture(description) for description in CASES]
