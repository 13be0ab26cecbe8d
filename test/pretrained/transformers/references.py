"""Writes what transformers and PEFT make of each case: logits, training losses and greedy continuations.

usage: references.py FOLDER    (the committed FOLDER is test/fixtures/pretrained)
"""

import json
import sys
from pathlib import Path

import peft
import torch
import torch.nn.functional as F
import transformers as hf
from cases import CASES, CLASSES, DECODERS, FIXTURES, ROWS, batch_of, load_tokenizer, model_class
from folders import wide_random
from safetensors.torch import save_file

STEPS, BATCH_SIZE, LR, DECAY = 5, 4, 3e-3, 0.5
PROMPTS, NEW_TOKENS = ["the film is", "a very dull plot, but the cast was"], 12


def start_model(job: dict, pad_token_id: int) -> tuple[torch.nn.Module, dict[str, torch.Tensor]]:
    """The model, and by our names those first weights that its folder lacks."""
    labels = {"num_labels": len(CLASSES) if job["task"] == "classification" else 1}
    model, loading = model_class(job["task"]).from_pretrained(
        FIXTURES / job["folder"], dtype=torch.float32, output_loading_info=True, pad_token_id=pad_token_id, **labels
    )
    if lora := job["model"].get("lora"):
        config = peft.LoraConfig(
            r=lora["rank"], lora_alpha=lora["alpha"], target_modules=lora["targets"],
            task_type="CAUSAL_LM" if job["task"] == "language-model" else "SEQ_CLS",
            # We count BERT's pooler as part of the head, since some folders lack it.
            modules_to_save=["pooler"] if job["folder"] == "bert" else None, fan_in_fan_out=job["folder"] == "gpt2",
        )
        model = peft.get_peft_model(model, config)
    added = {}
    for name, parameter in model.named_parameters():
        ours = name.removeprefix("base_model.model.").replace(".default", "")
        if ours in loading["missing_keys"] or ".lora_" in ours:
            added[ours] = wide_random(ours, parameter.shape)
            parameter.data.copy_(added[ours])
    # In fp32, a few steps of Adam carry one CPU's rounding into the sixth digit.
    return model.double(), added


def first_logits(job: dict, model: torch.nn.Module, batch: dict) -> list[list[float]]:
    """For a language model, every 37th logit at each token that has a next one."""
    logits = model(**batch).logits
    if job["task"] == "language-model":
        lengths = batch["attention_mask"].sum(1)
        return [row[: length - 1, ::37].flatten().tolist() for row, length in zip(logits, lengths)]
    return logits.tolist()


def loss_of(job: dict, model: torch.nn.Module, batch: dict) -> torch.Tensor:
    if job["task"] != "preference":
        return model(**batch).loss
    chosen, rejected = model(**batch).logits.view(-1, 2).T
    return -F.logsigmoid(chosen - rejected).mean()


def train(job: dict, model: torch.nn.Module, tokenizer: hf.PreTrainedTokenizerBase) -> dict[str, list[float]]:
    trained = [parameter for parameter in model.parameters() if parameter.requires_grad]
    groups = [
        {"params": [p for p in trained if p.dim() > 1], "weight_decay": DECAY},
        {"params": [p for p in trained if p.dim() == 1], "weight_decay": 0},
    ]
    optimizer = torch.optim.AdamW(groups, lr=LR)
    curves = {"losses": [], "gradientNorms": []}
    for step in range(STEPS):
        first = step * BATCH_SIZE % len(ROWS)
        loss = loss_of(job, model.train(), batch_of(job, tokenizer, ROWS[first : first + BATCH_SIZE]))
        optimizer.zero_grad()
        loss.backward()
        curves["losses"].append(loss.item())
        curves["gradientNorms"].append(torch.nn.utils.clip_grad_norm_(trained, torch.inf).item())
        optimizer.step()
    return curves


def reference(job: dict, output: Path) -> dict:
    tokenizer = load_tokenizer(FIXTURES / job["folder"])
    model, added = start_model(job, tokenizer.pad_token_id)
    start = f"starts/{job['name'].replace(' ', '-')}.safetensors" if added else None
    if start:
        save_file(added, output / start)
    batch = batch_of(job, tokenizer, ROWS[:BATCH_SIZE])
    expected = {"logits": first_logits(job, model.eval(), batch), **train(job, model, tokenizer)}
    settings = {"steps": STEPS, "batchSize": BATCH_SIZE, "lr": LR, "decay": DECAY}
    return {**job, **settings, "start": start, "expected": expected}


def continuations(folder: str) -> list[dict]:
    tokenizer = load_tokenizer(FIXTURES / folder)
    model = hf.AutoModelForCausalLM.from_pretrained(FIXTURES / folder, dtype=torch.float32)
    results = []
    for prompt in PROMPTS:
        inputs = tokenizer(prompt, return_tensors="pt")
        ids = model.generate(**inputs, do_sample=False, max_new_tokens=NEW_TOKENS)[0, inputs.input_ids.shape[1] :]
        text = tokenizer.decode(ids, skip_special_tokens=True)
        results.append({"folder": folder, "prompt": prompt, "limit": NEW_TOKENS, "ids": ids.tolist(), "text": text})
    return results


def write_lines(file: Path, lines: list[dict]) -> None:
    shortened = json.loads(json.dumps(lines), parse_float=lambda text: float(f"{float(text):.7g}"))
    file.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in shortened))


if __name__ == "__main__":
    torch.set_num_threads(1)
    hf.logging.set_verbosity_error()
    hf.logging.disable_progress_bar()
    output = Path(sys.argv[1])
    (output / "starts").mkdir(exist_ok=True)
    write_lines(output / "training.jsonl", [reference(job, output) for job in CASES])
    write_lines(output / "generation.jsonl", [line for folder in DECODERS for line in continuations(folder)])
