"""Prints the best GFLOP/s of large products and convolutions on this machine, by precision, as JSON.

Convolutions count because PyTorch's fp32 products are MKL's, which stay far below an AMD core's peak.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial

import torch
import torch.nn.functional as F


def best_rate(work: Callable[[], torch.Tensor], terms: int) -> float:
    """Each element of the result is a sum of `terms` products."""
    best = 0.0
    deadline = time.perf_counter() + 1
    while (start := time.perf_counter()) < deadline:
        elements = work().numel()
        best = max(best, 2 * elements * terms / (time.perf_counter() - start) / 1e9)
    return best


def peak(dtype: torch.dtype) -> float:
    rates = [best_rate(partial(torch.mm, *torch.rand(2, side, side).to(dtype)), side) for side in (512, 1024, 2048)]
    images, filters = (
        torch.rand(shape).to(dtype, memory_format=torch.channels_last) for shape in [(16, 128, 30, 30), (128, 128, 3, 3)]
    )
    return max(*rates, best_rate(partial(F.conv2d, images, filters), filters[0].numel()))


torch.set_num_threads(int(sys.argv[1]))
print(json.dumps({"fp32": peak(torch.float32), "bf16": peak(torch.bfloat16)}))
