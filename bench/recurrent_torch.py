"""PyTorch's side of recurrent.ts: the least processor time of a pass, on a packed and on a padded batch."""

import json
import sys
import time

import torch
from torch.nn.utils.rnn import pack_padded_sequence

inputs, width, runs, lengths = json.loads(sys.argv[1])
torch.set_num_threads(1)
x = torch.randn(max(lengths), len(lengths), inputs, requires_grad=True)


def measure(layer: torch.nn.Module, is_packed: bool) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        states, _ = layer(pack_padded_sequence(x, lengths, enforce_sorted=False) if is_packed else x)
        (states.data if is_packed else states).mean().backward()
        times.append(time.process_time() - start)
    return round(1000 * min(times), 1)


layers = {"lstm": torch.nn.LSTM(inputs, width), "gru": torch.nn.GRU(inputs, width)}
print(json.dumps({name: {"packed": measure(each, True), "padded": measure(each, False)} for name, each in layers.items()}))
