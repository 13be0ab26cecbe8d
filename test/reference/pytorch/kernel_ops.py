"""Each of the engine's ops in PyTorch, taking the same inputs and options. Images are channels-last."""

import math

import torch
import torch.nn.functional as F
from models import ACTIVATIONS
from torch import Tensor


def random_bits(key: list[int], counter: int) -> int:
    """src/common/random.ts, which decides dropout's masks."""

    def mix(bits: int) -> int:
        for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
            bits = (bits ^ bits >> shift) * factor % 2**32
        return bits ^ bits >> 16

    return mix(mix((counter + key[0]) % 2**32) ^ key[1])


def subkeys(keys: list[list[int]], count: int) -> list[list[int]]:
    return [[random_bits([a, b], i), random_bits([b, ~a % 2**32], i)] for a, b in keys for i in range(count)]


def dropout(x: Tensor, rate: float, keys: list[list[int]], lengths: list[int] | None = None) -> Tensor:
    sizes = [length * x[0].numel() for length in lengths or [1] * len(keys)]
    bits = torch.tensor([random_bits(key, place) for key, size in zip(keys, sizes) for place in range(size)])
    return x * F.pad(bits >= int(rate * 2**32), (0, x.numel() - len(bits))).reshape(x.shape) / (1 - rate)


def linear(x: Tensor, weight: Tensor, activation: str, bias: Tensor | None = None, transposed: bool = False) -> Tensor:
    return ACTIVATIONS[activation](F.linear(x, weight.T if transposed else weight, bias))


def conv2d(x: Tensor, weight: Tensor, activation: str, **rest: object) -> Tensor:
    return ACTIVATIONS[activation](F.conv2d(x.movedim(-1, 1), weight, **rest)).movedim(1, -1)


def pooled_conv2d(x: Tensor, weight: Tensor, relu: bool, side: int, **rest: object) -> Tensor:
    return pool(conv2d(x, weight, "relu" if relu else "none", **rest), "max", [side, side], side, 0)


def pool(x: Tensor, kind: str, size: list[int], stride: int, padding: int) -> Tensor:
    reduce = F.max_pool2d if kind == "max" else F.avg_pool2d
    return reduce(x.movedim(-1, 1), size, stride, padding).movedim(1, -1)


def layer_norm(x: Tensor, scale: Tensor, eps: float, bias: Tensor | None = None, centred: bool = True) -> Tensor:
    if centred:
        return F.layer_norm(x, scale.shape, scale, bias, eps)
    return F.rms_norm(x, scale.shape, scale, eps) + (0 if bias is None else bias)


def batch_norm(
    x: Tensor, scale: Tensor, bias: Tensor, eps: float, relu: bool,
    residual: Tensor | float = 0, moments: dict | None = None,
) -> Tensor:
    running = [torch.tensor(moments[key], dtype=x.dtype) if moments else None for key in ("mean", "variance")]
    y = F.batch_norm(x.flatten(0, -2), *running, scale, bias, not moments, eps=eps).reshape(x.shape) + residual
    return F.relu(y) if relu else y


def rotate(x: Tensor, headSize: int, frequencies: list[float]) -> Tensor:
    """As a product of complex numbers. Row `r` turns by `r` times each frequency."""
    angles = torch.outer(torch.arange(len(x), dtype=x.dtype), torch.tensor(frequencies, dtype=x.dtype))
    turned = torch.complex(*x.unflatten(1, (-1, headSize)).chunk(2, -1)) * torch.exp(1j * angles)[:, None]
    return torch.cat([turned.real, turned.imag], -1).flatten(1)


def attention(
    queries: Tensor, heads: int, causal: bool, lengths: list[int],
    keys: Tensor | None = None, values: Tensor | None = None, **options: object,
) -> Tensor:
    key_heads, key_lengths = options.get("keyHeads", heads), options.get("keyLengths", lengths)
    if keys is None:
        size = queries.shape[1] // (heads + 2 * key_heads)
        queries, keys, values = queries.split([heads * size, key_heads * size, key_heads * size], 1)

    def samples(x: Tensor, count: int, sizes: list[int]) -> tuple[Tensor, ...]:
        return x[: sum(sizes)].unflatten(1, (count, -1)).transpose(0, 1).split(sizes, 1)

    parts = samples(queries, heads, lengths), *(samples(x, key_heads, key_lengths) for x in (keys, values))
    outputs = []
    for sample, (q, k, v) in enumerate(zip(*parts)):
        seen = torch.ones(q.shape[1], k.shape[1], dtype=torch.bool)
        if causal:
            seen = seen.tril(k.shape[1] - q.shape[1])
        if "dropout" in options:
            rate, sample_keys = options["dropout"].values()
            k, v = (x.repeat_interleave(heads // key_heads, 0) for x in (k, v))
            weights = (q @ k.mT / math.sqrt(q.shape[-1])).masked_fill(~seen, -torch.inf).softmax(-1)
            row_keys = subkeys(subkeys([sample_keys[sample]], heads), q.shape[1])
            mixed = dropout(weights.flatten(0, 1), rate, row_keys).view_as(weights) @ v
        else:
            mixed = F.scaled_dot_product_attention(q, k, v, seen, enable_gqa=True)
        outputs.append(mixed.transpose(0, 1).flatten(1))
    return F.pad(torch.cat(outputs), (0, 0, 0, len(queries) - sum(lengths)))


def cross_entropy(logits: Tensor, targets: Tensor) -> Tensor:
    return F.cross_entropy(logits.flatten(0, -2), targets.flatten(), ignore_index=-1, reduction="sum")


def soft_cross_entropy(
    logits: Tensor, targets: Tensor, smoothing: float, gamma: float, temperature: float, teacherShare: float,
    teacher: Tensor | None = None, classWeights: list[float] | None = None,
) -> Tensor:
    scored = targets.flatten() >= 0
    logits, targets = logits.flatten(0, -2)[scored], targets.flatten()[scored]
    weights = torch.tensor(classWeights or [1] * logits.shape[-1], dtype=logits.dtype)
    losses = F.cross_entropy(logits, targets, weights, label_smoothing=smoothing, reduction="none")
    if gamma:
        losses = losses * (1 - torch.exp(-F.cross_entropy(logits, targets, reduction="none"))) ** gamma
    if teacher is not None:
        teacher.requires_grad_(False)
        ours, theirs = (F.log_softmax(scores / temperature, -1) for scores in (logits, teacher.flatten(0, -2)[scored]))
        divergences = F.kl_div(ours, theirs, log_target=True, reduction="none").sum(-1)
        losses = (1 - teacherShare) * losses + teacherShare * temperature**2 * weights[targets] * divergences
    return losses.sum()


def recurrent(x: Tensor, cell: str, reverse: bool, lengths: list[int], **weights: Tensor) -> Tensor:
    """One direction of PyTorch's bidirectional module, on a packed batch."""
    width = weights["stateWeight"].shape[1]
    module = {"lstm": torch.nn.LSTM, "gru": torch.nn.GRU}[cell](x.shape[1], width, bidirectional=True).double()
    names = {"inputWeight": "weight_ih", "stateWeight": "weight_hh", "inputBias": "bias_ih", "stateBias": "bias_hh"}
    given = {f"{names[name]}_l0{'_reverse' * reverse}": tensor for name, tensor in weights.items()}
    packed = torch.nn.utils.rnn.pack_sequence(x[: sum(lengths)].split(lengths), enforce_sorted=False)
    states = torch.cat(torch.nn.utils.rnn.unpack_sequence(torch.func.functional_call(module, given, (packed,))[0]))
    return F.pad(states.split(width, 1)[reverse], (0, 0, 0, len(x) - sum(lengths)))


OPS = {
    "linear": linear,
    "conv2d": conv2d,
    "pooledConv2d": pooled_conv2d,
    "pool": pool,
    "activate": lambda x, activation: ACTIVATIONS[activation](x),
    "add": lambda a, b: a + b,
    "multiply": lambda a, b: a * b,
    "scale": lambda x, factor: x * factor,
    "dropout": dropout,
    "upsample": lambda x, factor: F.interpolate(x.movedim(-1, 1), scale_factor=factor).movedim(1, -1),
    "flatten": lambda x: x.movedim(-1, 1).flatten(1),
    "layerNorm": layer_norm,
    "batchNorm": batch_norm,
    "embed": lambda ids, table: F.embedding(ids, table),
    "rotate": rotate,
    "attention": attention,
    "recurrent": recurrent,
    "average": lambda x, lengths: torch.stack([rows.mean(0) for rows in x[: sum(lengths)].split(lengths)]),
    "concat": lambda a, b: torch.cat([a, b], 1),
    "bilinear": lambda a, b, weight, bias: F.bilinear(a, b, weight, bias),
    "crossEntropy": cross_entropy,
    "softCrossEntropy": soft_cross_entropy,
}
