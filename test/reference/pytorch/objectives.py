"""Losses, ways to combine gradients, and short runs with them."""

from unittest.mock import patch

import numpy as np
import torch
import torch.nn.functional as F
from formula import hashes, uniform
from sklearn import metrics
from torch.nn.utils.prune import L1Unstructured
from torchjd.aggregation import PCGrad, UPGrad

ROWS, BATCH, STEPS, HIDDEN, RATE, CLIP = 24, 8, 9, 5, 0.3, 1.0
PRUNED_AT, SPARSITY = 3, 0.6


def mix(bits: int) -> int:
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits = (bits ^ bits >> shift) * factor % 2**32
    return bits ^ bits >> 16


def random_bits(key: tuple, counter: int) -> int:
    return mix(mix((counter + key[0]) % 2**32) ^ key[1])


def subkey(key: tuple, index: int) -> tuple:
    return random_bits(key, index), random_bits((key[1], ~key[0] % 2**32), index)


def step_key(purpose: str, step: int) -> tuple:
    """src/common/random.ts's `randomKey(0, purpose, step)`."""
    key = (0x9E3779B9, 0x85EBCA6B)
    for word in [0, 0, len(purpose), *purpose.encode(), step, 0]:
        key = subkey(key, word)
    return key


def focal(losses: torch.Tensor, gamma: float) -> torch.Tensor:
    return ((1 - torch.exp(-losses)) ** gamma * losses).mean()


def info_nce(output: torch.Tensor, temperature: float) -> torch.Tensor:
    logits = F.normalize(output[0::2]) @ F.normalize(output[1::2]).T / temperature
    partners = torch.arange(len(logits))
    return (F.cross_entropy(logits, partners) + F.cross_entropy(logits.T, partners)) / 2


def distilled(logits: torch.Tensor, teacher: torch.Tensor, labels: torch.Tensor, smoothing: float) -> torch.Tensor:
    """At a temperature of 3 and a weight of 0.7."""
    soft = F.kl_div(F.log_softmax(logits / 3, -1), F.softmax(teacher / 3, -1), reduction="batchmean")
    return 0.3 * F.cross_entropy(logits, labels, label_smoothing=smoothing) + 0.7 * 9 * soft


def loss_cases() -> list[dict]:
    labels = torch.from_numpy(hashes("labels", 10) % 4)
    flags = torch.from_numpy(hashes("flags", 40) % 3 == 0).reshape(10, 4).double()
    values, teacher = (uniform(name, [10, 4], spread=3).double() for name in ("values", "teacher"))
    smooth, sharp = {"type": "cross-entropy", "label_smoothing": 0.2}, {"type": "focal", "gamma": 1.5}
    distill = {"temperature": 3, "weight": 0.7}
    binary = F.binary_cross_entropy_with_logits
    table = [
        ("classification", {"loss": smooth}, labels, lambda x: F.cross_entropy(x, labels, label_smoothing=0.2)),
        ("classification", {"loss": sharp}, labels, lambda x: focal(F.cross_entropy(x, labels, reduction="none"), 1.5)),
        ("classification", {"loss": smooth, "distill": distill}, labels, lambda x: distilled(x, teacher, labels, 0.2)),
        ("language-model", {"loss": smooth, "distill": distill}, labels, lambda x: distilled(x, teacher, labels, 0.2)),
        ("regression", {"loss": {"type": "huber", "delta": 1.5}}, values, lambda x: F.huber_loss(x, values, delta=1.5)),
        ("multi-label", {}, flags, lambda x: binary(x, flags)),
        ("multi-label", {"loss": smooth}, flags, lambda x: binary(x, 0.8 * flags + 0.1)),
        ("multi-label", {"loss": sharp}, flags, lambda x: focal(binary(x, flags, reduction="none"), 1.5)),
        ("contrastive", {"temperature": 0.2}, torch.arange(5), lambda x: info_nce(x, 0.2)),
    ]
    cases = []
    for task, options, targets, loss_of in table:
        output = uniform("output", [10, 4], spread=4).double().requires_grad_()
        loss = loss_of(output)
        loss.backward()
        cases.append({
            "kind": "loss", "config": {"type": task, **options}, "targets": targets.tolist(),
            "loss": loss.item(), "gradient": output.grad.flatten().tolist(),
            "metrics": None if options.get("loss") else scores_of(task, output.detach(), targets),
        })
    return cases


def scores_of(task: str, output: torch.Tensor, targets: torch.Tensor) -> dict:
    if task == "contrastive":
        cosines = (F.normalize(output[0::2]) @ F.normalize(output[1::2]).T).numpy()
        both, partners = np.vstack([cosines, cosines.T]), np.tile(np.eye(5), (2, 1))
        return {
            "loss": info_nce(output, 0.2).item(),
            "recall_at_1": metrics.top_k_accuracy_score(partners.argmax(1), both, k=1),
            "recall_at_5": 1,
            "mrr": metrics.label_ranking_average_precision_score(partners, both),
        }
    labels, said = targets.int().numpy(), (output > 0).int().numpy()
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(labels, said, average="macro", zero_division=0)
    return {
        "accuracy": metrics.accuracy_score(labels, said), "precision": precision, "recall": recall, "f1": f1,
        "micro_f1": metrics.f1_score(labels, said, average="micro"),
    }


def orders_at(step: int, heads: int) -> list[list[int]]:
    key = step_key("pcgrad", step)
    return [sorted(range(heads), key=lambda other: random_bits(subkey(key, own), other)) for own in range(heads)]


def combined(method: str, jacobian: torch.Tensor, step: int) -> torch.Tensor:
    if method == "sum":
        return jacobian.sum(0)
    if method == "upgrad":
        return UPGrad(pref_vector=torch.ones(len(jacobian), dtype=jacobian.dtype))(jacobian)
    with patch("torch.randperm", side_effect=map(torch.tensor, orders_at(step, len(jacobian)))) as drawn:
        result = PCGrad()(jacobian)
    assert drawn.call_count == len(jacobian)
    return result


def combine_cases() -> list[dict]:
    jacobians = {
        "two": torch.tensor([[-4.0, 1, 1], [6, 1, 1]]),
        "opposite": torch.tensor([[1.0, 2], [-2, -4]]),
        "agreeing": torch.tensor([[1.0, 2], [2, 1]]),
        "with a zero": torch.tensor([[1.0, 0], [0, 0], [-1, 1]]),
        "tiny": uniform("tiny", [3, 4], spread=1e-3),
        "uneven": uniform("uneven", [4, 5]) * torch.tensor([[1], [100], [0.01], [3]]),
        "more heads than weights": uniform("many", [12, 5]),
    }
    return [
        {"kind": "combine", "name": name, "jacobian": rows.tolist(),
         **{method: combined(method, rows.double(), 1).tolist() for method in ("pcgrad", "upgrad")}}
        for name, rows in jacobians.items()
    ]


def train(inputs: int, outputs: int, losses_of, method: str = "sum", is_pruned: bool = False) -> dict:
    """Clipped SGD on a tanh network. `losses_of` takes the network, the batch's rows and the step."""
    shapes = {"0.weight": [HIDDEN, inputs], "0.bias": [HIDDEN], "1.weight": [outputs, HIDDEN], "1.bias": [outputs]}
    weights = [uniform(f"layers.{name}", shape).double().requires_grad_() for name, shape in shapes.items()]
    masks = [torch.ones_like(weight) for weight in weights]
    curve, norms = [], []
    for step in range(1, STEPS + 1):
        first = (step - 1) * BATCH % ROWS
        kept = [weight * mask for weight, mask in zip(weights, masks)]
        losses = losses_of(lambda x: F.linear(F.linear(x, *kept[:2]).tanh(), *kept[2:]), slice(first, first + BATCH), step)
        rows = [torch.cat([part.flatten() for part in torch.autograd.grad(loss, weights, retain_graph=True)]) for loss in losses]
        gradient = combined(method, torch.stack(rows), step)
        curve.append(sum(losses).item())
        norms.append(gradient.norm().item())
        gradient = gradient * min(1, CLIP / (norms[-1] + 1e-6))
        for weight, part in zip(weights, gradient.split([weight.numel() for weight in weights])):
            weight.data -= RATE * part.view_as(weight)
        if is_pruned and step == PRUNED_AT:
            matrices = torch.cat([weight.data.flatten() for weight in weights[::2]])
            mask = L1Unstructured(SPARSITY).compute_mask(matrices, torch.ones_like(matrices))
            masks[::2] = [part.view_as(weight) for part, weight in zip(mask.split([weight.numel() for weight in weights[::2]]), weights[::2])]
    return {"kind": "curve", "shapes": {f"layers.{name}": shape for name, shape in shapes.items()}, "losses": curve, "norms": norms}


def curve_cases() -> list[dict]:
    x = uniform("features", [ROWS, 3], spread=2).double()
    amounts = uniform("amounts", [ROWS, 1], spread=3).double()
    kinds = torch.from_numpy(hashes("kinds", ROWS) % 3)
    tags = torch.from_numpy(hashes("tags", 2 * ROWS) % 2).reshape(ROWS, 2).double()
    # The second batch has no amount at all.
    has_amount, has_kind = torch.arange(ROWS) // BATCH != 1, torch.arange(ROWS) % 4 != 1

    def of_heads(network, rows: slice, _: int) -> list[torch.Tensor]:
        amount, kind, tag = network(x[rows]).split([1, 3, 2], 1)
        known = has_kind[rows]
        return [
            0.5 * F.huber_loss(amount, amounts[rows]) * has_amount[rows].all(),
            2 * F.cross_entropy(kind[known], kinds[rows][known], torch.tensor([1.0, 3, 1]).double(), label_smoothing=0.1),
            F.binary_cross_entropy_with_logits(tag, tags[rows]),
        ]

    def of_student(network, rows: slice, _: int) -> list[torch.Tensor]:
        # The teacher scales the features its own way, and its first class is not the student's.
        teacher = F.linear((x[rows] - 0.5) / 2, uniform("teacher.weight", [4, 3]).double(), uniform("teacher.bias", [4]).double())
        return [distilled(network(x[rows]), teacher[:, 1:], kinds[rows], 0)]

    images = torch.from_numpy(hashes("pixels", ROWS * 6) % 256).reshape(ROWS, 2, 3).double() / 255

    def of_views(network, rows: slice, step: int) -> list[torch.Tensor]:
        key = step_key("augment", step)
        views = [image.flip(1) if random_bits(subkey(key, at), 7) < 2**31 else image
                 for at, image in enumerate(images[rows].repeat_interleave(2, 0))]
        return [info_nce(network(torch.stack(views).flatten(1)), 0.2)]

    return [
        *({"name": method, **train(3, 6, of_heads, method)} for method in ("sum", "pcgrad", "upgrad")),
        {"name": "pruned", **train(3, 6, of_heads, "upgrad", is_pruned=True)},
        {"name": "distill", **train(3, 3, of_student)},
        {"name": "contrastive", **train(6, 4, of_views)},
    ]


def make_fixtures() -> list[dict]:
    return [*loss_cases(), *combine_cases(), *curve_cases()]
