"""Writes PyTorch's answers for the tests in test/reference.

usage: generate.py FOLDER [class_weights] [conversions] [curves] [encoders] [gan] [kernels] [objectives] [pruning] [scales] [tasks]
(the committed FOLDER is test/fixtures/reference)
"""

import importlib
import json
import sys
from pathlib import Path

import torch


def compact(case: dict) -> str:
    shortened = json.loads(json.dumps(case), parse_float=lambda text: float(f"{float(text):.8g}"))
    return json.dumps(shortened, separators=(",", ":"), allow_nan=False)


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in sys.argv[2:] or ["class_weights", "conversions", "curves", "encoders", "gan", "kernels", "objectives", "pruning", "scales", "tasks"]:
        lines = [compact(case) + "\n" for case in importlib.import_module(name).make_fixtures()]
        Path(sys.argv[1], f"{name}.jsonl").write_text("".join(lines))
