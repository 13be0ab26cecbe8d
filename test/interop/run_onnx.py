"""Checks ONNX files, and runs each on its batches in ONNX Runtime. Reads the jobs from the JSON file named."""

import json
import sys

import numpy as np
import onnx
import onnxruntime

Arrays = dict[str, np.ndarray]


def roll_rows(array: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    return np.stack([np.roll(row, shift, axis=0) for row, shift in zip(array, shifts)])


def run(session: onnxruntime.InferenceSession, feeds: Arrays) -> Arrays:
    return dict(zip((output.name for output in session.get_outputs()), session.run(None, feeds)))


def run_left_padded(session: onnxruntime.InferenceSession, feeds: Arrays) -> Arrays:
    """A language model's rows are moved back, so that the result is laid out as the right-padded one is."""
    moved, gaps = dict(feeds), None
    for name in feeds:
        if not name.endswith("attention_mask"):
            continue
        prefix, gaps = name.removesuffix("attention_mask"), (feeds[name] == 0).sum(axis=1)
        for part in ("input_ids", "attention_mask", "token_type_ids"):
            if prefix + part in feeds:
                moved[prefix + part] = roll_rows(feeds[prefix + part], gaps)
    outputs = run(session, moved)
    return {name: roll_rows(value, -gaps) if value.ndim == 3 else value for name, value in outputs.items()}


def listed(outputs: Arrays) -> dict:
    return {name: {"shape": value.shape, "values": value.ravel().tolist()} for name, value in outputs.items()}


def describe(job: dict) -> dict:
    onnx.checker.check_model(job["file"], full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(job["file"], options, providers=["CPUExecutionProvider"])
    types = {"tensor(float)": np.float32, "tensor(int64)": np.int64}
    batches = [
        {
            port.name: np.array(batch[port.name]["values"], types[port.type]).reshape(batch[port.name]["shape"])
            for port in session.get_inputs()
        }
        for batch in job["batches"]
    ]
    return {
        "ports": {port.name: port.shape for port in session.get_inputs() + session.get_outputs()},
        "metadata": session.get_modelmeta().custom_metadata_map,
        "right": [listed(run(session, feeds)) for feeds in batches],
        "left": [listed(run_left_padded(session, feeds)) for feeds in batches],
    }


def attempt(job: dict) -> dict:
    try:
        return describe(job)
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


with open(sys.argv[1]) as jobs:
    json.dump([attempt(job) for job in json.load(jobs)], sys.stdout)
