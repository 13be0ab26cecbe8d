"""The op calls to compare, and their outputs and gradients from PyTorch in fp64."""

import math

import torch
from formula import hashes, uniform
from kernel_ops import OPS
from models import ACTIVATIONS

BUCKETS = 29


def floats(*shape: int, spread: float = 1, centre: float = 0) -> dict:
    """With no centre and a power of two as the spread, the values are exact in 16 bits."""
    return {"shape": shape, "centre": centre, "spread": spread}


def integers(*shape: int, end: int, start: int = 0) -> dict:
    return {"shape": shape, "range": [start, end]}


def case(op: str, options: dict | None = None, **inputs: dict | None) -> dict:
    return {"op": op, "inputs": {name: spec for name, spec in inputs.items() if spec}, "options": options or {}}


def weights(*shape: int) -> dict:
    return floats(*shape, spread=2.0 ** (1 - round(math.log2(math.prod(shape[1:])) / 2)))


def linear(shape: list[int], units: int, activation: str = "none", bias: bool = True) -> dict:
    return case(
        "linear", {"activation": activation},
        x=floats(*shape), weight=weights(units, shape[-1]), bias=floats(units) if bias else None,
    )


def transposed_linear(shape: list[int], units: int, activation: str = "none", bias: bool = True) -> dict:
    call = linear(shape, units, activation, bias)
    call["inputs"]["weight"]["shape"] = [shape[-1], units]
    call["options"]["transposed"] = True
    return call


def conv2d(shape: list[int], filters: int, kernel: list[int], bias: bool = True, **options: object) -> dict:
    return case(
        "conv2d", {"stride": 1, "padding": 0, "dilation": 1, "activation": "none", **options},
        x=floats(*shape), weight=weights(filters, shape[-1], *kernel), bias=floats(filters) if bias else None,
    )


def pooled_conv2d(shape: list[int], filters: int, kernel: list[int], bias: bool = True, **options: object) -> dict:
    call = conv2d(shape, filters, kernel, bias, **options)
    del call["options"]["activation"]
    return {**call, "op": "pooledConv2d"}


def layer_norm(x: dict, bias: bool = True, **options: object) -> dict:
    width = x["shape"][-1]
    return case(
        "layerNorm", {"eps": 1e-5, **options},
        x=x, scale=floats(width, spread=2), bias=floats(width) if bias else None,
    )


def batch_norm(x: dict, residual: bool = False, **options: object) -> dict:
    width = x["shape"][-1]
    return case(
        "batchNorm", {"eps": 1e-5, "relu": False, **options},
        x=x, scale=floats(width, spread=2), bias=floats(width), residual=x if residual else None,
    )


def dropping(samples: int, rate: float) -> dict:
    return {"rate": rate, "keys": hashes("keys", 2 * samples).reshape(-1, 2).tolist()}


def attention(
    lengths: list[int], heads: int, size: int, spread: float = 2, filler: int = 0, apart: bool = False,
    **options: object,
) -> dict:
    """`filler` rows follow the last sample. `apart` gives the keys and values tensors of their own."""
    options = {"heads": heads, "causal": True, "lengths": lengths, **options}
    rows, key_width = sum(lengths) + filler, options.get("keyHeads", heads) * size
    if not apart:
        return case("attention", options, queries=floats(rows, heads * size + 2 * key_width, spread=spread))
    keys = floats(sum(options.get("keyLengths", lengths)) + filler, key_width, spread=spread)
    return case("attention", options, queries=floats(rows, heads * size, spread=spread), keys=keys, values=keys)


def recurrent(cell: str, lengths: list[int], inputs: int, width: int, reverse: bool, filler: int = 0) -> dict:
    rows = {"lstm": 4, "gru": 3}[cell] * width
    return case(
        "recurrent", {"cell": cell, "reverse": reverse, "lengths": lengths},
        x=floats(sum(lengths) + filler, inputs), inputWeight=weights(rows, inputs), stateWeight=weights(rows, width),
        inputBias=floats(rows, spread=0.5), stateBias=floats(rows, spread=0.5),
    )


def bilinear(rows: int, first: int, second: int, outputs: int) -> dict:
    return case(
        "bilinear",
        a=floats(rows, first), b=floats(rows, second), weight=weights(outputs, first, second), bias=floats(outputs),
    )


def rotate(rows: int, heads: int, size: int) -> dict:
    frequencies = [(pair + 1) / 8 for pair in range(size // 2)]
    return case("rotate", {"headSize": size, "frequencies": frequencies}, x=floats(rows, heads * size))


def cross_entropy(*shape: int, spread: float = 4, start: int = 0) -> dict:
    targets = integers(*shape[:-1], start=start, end=shape[-1])
    return case("crossEntropy", logits=floats(*shape, spread=spread), targets=targets)


def soft_cross_entropy(*shape: int, spread: float = 4, start: int = 0, **options: object) -> dict:
    return case(
        "softCrossEntropy", {"smoothing": 0, "gamma": 0, "temperature": 1, "teacherShare": 0, **options},
        **cross_entropy(*shape, spread=spread, start=start)["inputs"],
        teacher=floats(*shape, spread=spread) if "teacherShare" in options else None,
    )


def embed(shape: list[int], vocabulary: int, width: int) -> dict:
    return case("embed", ids=integers(*shape, end=vocabulary), table=floats(vocabulary, width))


RUNNING = {"mean": [0.5, -0.25, 0], "variance": [2, 0.125, 0.75]}
WINDOWS = [
    ([1, 1, 1, 1], [1, 1], 1, 0),
    ([2, 7, 5, 3], [2, 2], 2, 0),
    ([3, 7, 10, 17], [3, 3], 2, 1),
    ([2, 4, 5, 2], [2, 2], 1, 1),
    ([1, 9, 8, 5], [2, 2], 3, 0),
    ([2, 3, 5, 67], [3, 5], 1, 0),
    ([2, 19, 17, 3], [19, 17], 1, 0),
]

CASES = [
    linear([1, 1], 1),
    linear([1, 13], 7, bias=False),
    linear([7, 1], 5, "relu"),
    linear([11, 5], 1),
    linear([2, 3, 17], 19, "relu", bias=False),
    linear([3, 1031], 5),
    linear([3, 5], 1031, "gelu"),
    linear([1031, 3], 37, "relu"),
    linear([131, 67], 97, "tanh"),
    *[linear([5, 7], 3, activation) for activation in ACTIVATIONS],
    transposed_linear([1, 13], 7, bias=False),
    transposed_linear([5, 7], 7),
    transposed_linear([2, 3, 17], 19, "relu"),
    transposed_linear([131, 67], 97, "gelu-tanh"),
    conv2d([1, 1, 1, 1], 1, [1, 1]),
    conv2d([1, 1, 2, 3], 2, [3, 3], padding=1),
    conv2d([2, 7, 5, 1], 5, [3, 3], padding=1, activation="relu"),
    conv2d([2, 8, 11, 3], 7, [3, 3], stride=2, bias=False),
    conv2d([3, 6, 7, 17], 19, [1, 1], stride=2, bias=False),
    conv2d([2, 9, 7, 2], 3, [3, 3], dilation=2, padding=1, activation="silu"),
    conv2d([1, 13, 11, 3], 2, [2, 3], stride=2, dilation=3, padding=2),
    conv2d([2, 10, 7, 5], 1, [2, 2], stride=3),
    conv2d([2, 5, 7, 5], 7, [2, 2], activation="tanh"),
    conv2d([2, 3, 4, 3], 5, [1, 1], padding=2),
    conv2d([2, 15, 12, 3], 16, [7, 7], stride=2, padding=3, bias=False),
    conv2d([3, 5, 6, 32], 16, [3, 3], padding=1, activation="relu"),
    conv2d([1, 2, 1031, 1], 3, [2, 2]),
    # Large enough for Winograd's way, and for the direct gradient of the filters.
    conv2d([7, 9, 9, 16], 17, [3, 3], padding=1),
    conv2d([2, 16, 17, 35], 32, [3, 3], padding=1, activation="tanh"),
    conv2d([15, 7, 6, 16], 31, [3, 3], stride=2, padding=1, bias=False),
    pooled_conv2d([2, 4, 6, 3], 5, [3, 3], padding=1, relu=True, side=2),
    pooled_conv2d([1, 7, 4, 1], 17, [2, 2], bias=False, relu=False, side=3),
    *[
        case("pool", {"kind": kind, "size": size, "stride": stride, "padding": padding}, x=floats(*shape))
        for kind in ("max", "average")
        for shape, size, stride, padding in WINDOWS
    ],
    *[
        case("activate", {"activation": activation}, x=x)
        for activation in ACTIVATIONS
        for x in (floats(1, 1), floats(37, 1031, spread=4), floats(23, spread=128))
    ],
    *[case(op, a=x, b=x) for op in ("add", "multiply") for x in (floats(1), floats(3, 5, 7), floats(37, 1031))],
    case("scale", {"factor": 0.3}, x=floats(1)),
    case("scale", {"factor": -27.7}, x=floats(37, 1031)),
    *[
        case("dropout", dropping(x["shape"][0], rate), x=x)
        for x, rate in ((floats(1, 1), 0.1), (floats(3, 5, 7), 0.5), (floats(5, 2053), 0.25))
    ],
    case("dropout", {**dropping(3, 0.5), "lengths": [4, 1, 2]}, x=floats(7, 5)),
    case("dropout", {**dropping(2, 0.25), "lengths": [3, 31]}, x=floats(37, 131)),
    *[case("upsample", {"factor": factor}, x=floats(*shape)) for factor, shape in ((2, [1, 1, 1, 1]), (2, [3, 5, 2, 7]), (3, [2, 4, 7, 19]))],
    *[case("flatten", x=floats(*shape)) for shape in ([2, 1, 1, 3], [2, 3, 5, 1], [3, 5, 2, 7], [2, 37, 31, 19])],
    layer_norm(floats(3, 1), eps=0.1),
    layer_norm(floats(1, 7)),
    layer_norm(floats(2, 3, 17), bias=False, eps=0.1),
    layer_norm(floats(3, 1031)),
    layer_norm(floats(1031, 37)),
    layer_norm(floats(3, 67, centre=16)),
    layer_norm(floats(3, 1), bias=False, centred=False, eps=0.1),
    layer_norm(floats(2, 3, 17), centred=False),
    layer_norm(floats(3, 1031), bias=False, centred=False),
    layer_norm(floats(1031, 37), bias=False, centred=False),
    layer_norm(floats(3, 67, centre=16), bias=False, centred=False),
    batch_norm(floats(3, 1)),
    batch_norm(floats(7, 5), relu=True, eps=0.1),
    batch_norm(floats(2, 3, 5, 17), residual=True, relu=True),
    batch_norm(floats(5, 1031), residual=True),
    batch_norm(floats(3, 37, 31, 11), relu=True),
    batch_norm(floats(1031, 3, centre=16)),
    batch_norm(floats(1, 3), moments=RUNNING),
    batch_norm(floats(2, 5, 7, 3), residual=True, relu=True, moments=RUNNING),
    embed([1], 1, 1),
    embed([3, 5], 7, 13),
    embed([6], 5, 1031),
    embed([917], 257, 37),
    rotate(1, 1, 2),
    rotate(7, 3, 6),
    rotate(131, 5, 64),
    attention([1], 1, 1),
    attention([5, 5], 3, 1),
    attention([13, 1, 6], 2, 7, filler=3),
    attention([67, 67], 2, 32),
    attention([1031], 1, 3),
    attention([7], 1, 4, spread=16),
    attention([13, 1, 6], 2, 7, causal=False, filler=3),
    attention([67, 131], 2, 32, causal=False, apart=True),
    attention([5, 9], 4, 3, keyHeads=2),
    attention([67, 2, 19], 6, 8, keyHeads=2, apart=True, filler=5),
    attention([3, 11], 3, 5, keyHeads=1, causal=False, apart=True, keyLengths=[17, 2], filler=1),
    attention([1, 4, 67], 4, 8, keyHeads=2, apart=True, keyLengths=[9, 4, 131]),
    attention([7, 7], 3, 5, dropout=dropping(2, 0.25)),
    attention([131], 2, 8, dropout=dropping(1, 0.5)),
    attention([7, 2], 4, 5, keyHeads=2, causal=False, apart=True, keyLengths=[3, 9], dropout=dropping(2, 0.25)),
    *[
        call
        for cell in ("lstm", "gru")
        for call in (
            recurrent(cell, [1], 1, 1, False),
            recurrent(cell, [3, 7, 1, 7], 5, 3, False, filler=2),
            recurrent(cell, [3, 7, 1, 7], 5, 3, True, filler=2),
            recurrent(cell, [9, 2, 13, 5, 5, 1, 11, 8, 3, 12, 6], 19, 37, True),
        )
    ],
    case("average", {"lengths": [1]}, x=floats(1, 1)),
    case("average", {"lengths": [3, 131, 1]}, x=floats(137, 19)),
    case("concat", a=floats(1, 1), b=floats(1, 1)),
    case("concat", a=floats(131, 3), b=floats(131, 257)),
    bilinear(1, 1, 1, 1),
    bilinear(3, 5, 7, 2),
    bilinear(11, 19, 17, 13),
    cross_entropy(1, 1),
    cross_entropy(1, 2),
    cross_entropy(5, 7, 3, start=-1),
    cross_entropy(3, 1031),
    cross_entropy(1031, 37, start=-1),
    cross_entropy(7, 5, spread=256),
    soft_cross_entropy(5, 7, 3, start=-1, smoothing=0.1, classWeights=[0.5, 1, 3]),
    soft_cross_entropy(3, 1031, smoothing=0.2),
    soft_cross_entropy(67, 2, gamma=0.5),
    soft_cross_entropy(7, 5, spread=256, gamma=2),
    soft_cross_entropy(9, 3, gamma=2, classWeights=[2, 1, 0.25], teacherShare=0.25, temperature=3),
    soft_cross_entropy(531, 37, start=-1, smoothing=0.1, teacherShare=0.5, temperature=2),
    soft_cross_entropy(3, 48, teacherShare=1),
]


def make_tensor(name: str, spec: dict) -> torch.Tensor:
    if "range" in spec:
        start, end = spec["range"]
        return torch.from_numpy(start + hashes(name, math.prod(spec["shape"])) % (end - start)).reshape(spec["shape"])
    grid = (uniform(name, spec["shape"]).double() * 128).floor() / 128
    return (spec["centre"] + spec["spread"] * grid).requires_grad_()


def digest(tensor: torch.Tensor) -> dict:
    """Every element, added with a sign of its own to one of a few sums."""
    values = tensor.detach().flatten()
    signed = values * torch.from_numpy(1 - 2 * (hashes("signs", len(values)) % 2))
    sums = [signed[start::BUCKETS].sum().item() for start in range(min(BUCKETS, len(values)))]
    return {"shape": list(tensor.shape), "largest": values.abs().max().item(), "sums": sums}


def make_fixture(call: dict) -> dict:
    inputs = {name: make_tensor(name, spec) for name, spec in call["inputs"].items()}
    output = OPS[call["op"]](**inputs, **call["options"])
    output.backward(make_tensor("dy", floats(*output.shape)).detach())
    results = {"output": output} | {f"{name} gradient": x.grad for name, x in inputs.items() if x.requires_grad}
    if call["op"] == "batchNorm" and "moments" not in call["options"]:
        results["variance"], results["mean"] = torch.var_mean(inputs["x"].flatten(0, -2), 0, correction=0)
    return {**call, "expected": {name: digest(tensor) for name, tensor in results.items()}}


def make_fixtures() -> list[dict]:
    return [make_fixture(call) for call in CASES]
