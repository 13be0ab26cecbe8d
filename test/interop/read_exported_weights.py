"""Compares exported safetensors files with PyTorch's own rounding of the fp32 file. Arguments: WHOLE FP16 BF16 INT8."""

import json
import sys

import torch
from safetensors.torch import load_file

whole, fp16, bf16, int8 = (load_file(path) for path in sys.argv[1:])


def differing(narrow: dict[str, torch.Tensor], dtype: torch.dtype) -> list[str]:
    assert narrow.keys() == whole.keys()
    return [name for name, tensor in narrow.items() if tensor.dtype != dtype or not tensor.equal(whole[name].to(dtype))]


def describe_int8(name: str) -> dict:
    """How far the scales and steps are from PyTorch's symmetric per-channel quantization."""
    weight, steps, scales = whole[name], int8[name], int8[f"{name}_scale"]
    axis = next((axis for axis, size in enumerate(scales.shape) if size > 1), 0)
    expected = weight.abs().transpose(0, axis).flatten(1).amax(1) / 127
    zeros = torch.zeros(len(expected), dtype=torch.int32)
    rounded = torch.fake_quantize_per_channel_affine(weight, expected, zeros, axis, -127, 127)
    return {
        "axis": axis,
        "scale_error": (scales.flatten() / expected - 1).abs().max().item(),
        "share_differing": ((steps * scales - rounded).abs() > scales / 2).float().mean().item(),
    }


quantized = [name for name in whole if int8[name].dtype == torch.int8]
report = {
    "fp16": differing(fp16, torch.float16),
    "bf16": differing(bf16, torch.bfloat16),
    "int8": {name: describe_int8(name) for name in quantized},
    "kept": [name for name in whole if name not in quantized and int8[name].equal(whole[name])],
    "tensors": len(whole),
}
json.dump(report, sys.stdout)
