"""Models of several inputs, made of PyTorch's own modules and trained for 20 steps."""

import torch
import torch.nn.functional as F
from formula import hashes, uniform
from torch import Tensor, nn
from torch.nn.utils.rnn import pack_sequence

ROWS, BATCH, STEPS, CLASSES, SIDE, MAX_LENGTH, END_OF_TEXT = 24, 8, 20, 3, 7, 16, 256


class Mlp(nn.Module):
    def __init__(self, widths: list[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(map(nn.Linear, widths, widths[1:]))
        self.width = widths[-1]

    def forward(self, x: Tensor, is_head: bool = False) -> Tensor:
        for layer in self.layers:
            x = layer(x) if is_head and layer is self.layers[-1] else layer(x).tanh()
        return x


class Conv(nn.Module):
    def __init__(self, filters: list[int], width: int) -> None:
        super().__init__()
        stages = [(nn.Conv2d(a, b, 3, padding=1), nn.MaxPool2d(2)) for a, b in zip([1, *filters], filters)]
        last = nn.Linear(filters[-1] * (SIDE >> len(filters)) ** 2, width)
        self.layers, self.width = nn.ModuleList([*sum(stages, ()), nn.Flatten(), last]), width

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.layers:
            x = layer(x).relu()
        return x


class Impala(nn.Module):
    def __init__(self, filters: list[int], width: int) -> None:
        super().__init__()
        self.stages, self.width, side = nn.ModuleList(), width, SIDE
        for a, b in zip([1, *filters], filters):
            blocks = [nn.ModuleDict({f"conv{n}": nn.Conv2d(b, b, 3, padding=1) for n in (1, 2)}) for _ in range(2)]
            self.stages.append(nn.ModuleDict({"conv": nn.Conv2d(a, b, 3, padding=1), "blocks": nn.ModuleList(blocks)}))
            side = (side + 1) // 2
        self.fc = nn.Linear(filters[-1] * side**2, width)

    def forward(self, x: Tensor) -> Tensor:
        for stage in self.stages:
            x = F.max_pool2d(stage.conv(x), 3, 2, 1)
            for block in stage.blocks:
                x = x + block.conv2(block.conv1(x.relu()).relu())
        return self.fc(x.relu().flatten(1)).relu()


class Recurrent(nn.Module):
    def __init__(self, cell: str, embedding: int, width: int, layers: int = 1, bidirectional: bool = False,
                 step_size: int | None = None) -> None:
        super().__init__()
        self.cell, self.directions, self.width = cell, 1 + bidirectional, width * (1 + bidirectional)
        self.step_size = step_size
        self.embedding = nn.Linear(step_size, embedding) if step_size else nn.Embedding(END_OF_TEXT + 1, embedding)
        self.add_module(cell, getattr(nn, cell.upper())(embedding, width, layers, bidirectional=bidirectional))

    def forward(self, texts: list[Tensor] | Tensor) -> Tensor:
        if self.step_size:
            texts = [row.view(-1, self.step_size) for row in texts]
        _, last = getattr(self, self.cell)(pack_sequence(list(map(self.embedding, texts)), enforce_sorted=False))
        return torch.cat(list((last[0] if self.cell == "lstm" else last)[-self.directions :]), 1)


class Transformer(nn.Module):
    def __init__(self, layers: int, heads: int, width: int) -> None:
        super().__init__()
        self.heads, self.width = heads, width

        def block() -> nn.Module:
            attn = nn.ModuleDict({"c_attn": nn.Linear(width, 3 * width), "c_proj": nn.Linear(width, width)})
            mlp = nn.ModuleDict({"c_fc": nn.Linear(width, 4 * width), "c_proj": nn.Linear(4 * width, width)})
            return nn.ModuleDict({"ln_1": nn.LayerNorm(width), "attn": attn, "ln_2": nn.LayerNorm(width), "mlp": mlp})

        self.transformer = nn.ModuleDict({
            "wte": nn.Embedding(END_OF_TEXT + 1, width), "wpe": nn.Embedding(MAX_LENGTH, width),
            "h": nn.ModuleList(block() for _ in range(layers)), "ln_f": nn.LayerNorm(width),
        })

    def read(self, ids: Tensor) -> Tensor:
        x = self.transformer.wte(ids) + self.transformer.wpe(torch.arange(len(ids)))
        for block in self.transformer.h:
            q, k, v = block.attn.c_attn(block.ln_1(x)).view(len(ids), 3, self.heads, -1).permute(1, 2, 0, 3)
            x = x + block.attn.c_proj(F.scaled_dot_product_attention(q, k, v).transpose(0, 1).flatten(1))
            x = x + block.mlp.c_proj(F.gelu(block.mlp.c_fc(block.ln_2(x)), approximate="tanh"))
        return self.transformer.ln_f(x).mean(0)

    def forward(self, texts: list[Tensor]) -> Tensor:
        return torch.stack(list(map(self.read, texts)))


class Merge(nn.Module):
    def __init__(self, spec: dict, widths: list[int]) -> None:
        super().__init__()
        self.kind, self.names = spec["type"], spec["inputs"]
        self.width = spec.get("width", widths[0] if self.kind == "film" else sum(widths))
        if self.kind in ("sum", "gated"):
            self.projections = nn.ModuleDict({n: nn.Linear(w, self.width) for n, w in zip(self.names, widths)})
        if self.kind == "gated":
            self.gates = nn.ModuleDict({name: nn.Linear(sum(widths), self.width) for name in self.names})
        if self.kind == "film":
            self.scale, self.shift = (nn.Linear(sum(widths[1:]), self.width) for _ in range(2))
        if self.kind == "bilinear":
            layer = nn.Bilinear(*widths, self.width)
            self.weight, self.bias = layer.weight, layer.bias

    def forward(self, vectors: list[Tensor]) -> Tensor:
        named, joined = list(zip(self.names, vectors)), torch.cat(vectors, 1)
        match self.kind:
            case "sum":
                return sum(self.projections[name](x) for name, x in named)
            case "gated":
                return sum(self.gates[name](joined).sigmoid() * self.projections[name](x).tanh() for name, x in named)
            case "film":
                condition = torch.cat(vectors[1:], 1)
                return (1 + self.scale(condition)) * vectors[0] + self.shift(condition)
            case "bilinear":
                return F.bilinear(*vectors, self.weight, self.bias)
        return joined


def make_encoder(spec: dict, features: int) -> nn.Module:
    kind, options = spec["type"], {key: value for key, value in spec.items() if key != "type"}
    if kind == "mlp":
        return Mlp([features, *spec["hidden"]])
    if kind in ("lstm", "gru"):
        return Recurrent(kind, **options)
    return {"conv": Conv, "impala": Impala, "transformer": Transformer}[kind](**options)


class Model(nn.Module):
    """A group comes after those that it merges."""

    def __init__(self, spec: dict, inputs: dict, outputs: int) -> None:
        super().__init__()
        self.encoders, self.groups = nn.ModuleDict(), nn.ModuleDict()
        for name, encoder in spec["encoders"].items():
            self.encoders[name] = make_encoder(encoder, len(inputs[name].get("features", [])))
        for name, group in spec.get("groups", {}).items():
            self.groups[name] = self.make_merge(group)
        self.merge = self.make_merge(spec["merge"])
        self.head = Mlp([self.merge.width, *spec["hidden"], outputs])

    def make_merge(self, spec: dict) -> Merge:
        return Merge(spec, [{**self.encoders, **self.groups}[name].width for name in spec["inputs"]])

    def forward(self, inputs: dict) -> Tensor:
        vectors = {name: encoder(inputs[name]) for name, encoder in self.encoders.items()}
        for name, merge in [*self.groups.items(), ("", self.merge)]:
            vectors[name] = merge([vectors[each] for each in merge.names])
        return self.head(vectors[""], is_head=True)


def make_row(number: int) -> dict:
    """The pixels of the image that a row names follow from that name."""
    bits = hashes(f"row {number}", 40).tolist()
    letters = "".join(chr(97 + value % 7) for value in bits)
    return {
        "label": number % CLASSES, "file": f"{number}.png", "other_file": f"{bits[0] % ROWS}.png",
        "caption": letters[: 1 + bits[1] % 12], "about": {"title": letters[20 : 20 + bits[2] % 5]},
        "x": [value % 17 / 8 - 1 for value in bits[3:9]],
    }


def cell_of(row: dict, column: str) -> object:
    for key in column.split("."):
        row = row[int(key) if isinstance(row, list) else key]
    return row


def read_input(spec: dict, side: str | None, rows: list[dict]) -> Tensor | list[Tensor]:
    columns = spec.get(side) or spec.get("features") or spec.get("text") or spec["image"]
    if "features" in spec:
        return torch.tensor([[cell_of(row, column) for column in columns] for row in rows]).double()
    cells = [cell_of(row, columns) for row in rows]
    if "text" in spec:
        return [torch.tensor([*text.encode(), END_OF_TEXT]) for text in cells]
    return torch.stack([torch.from_numpy(hashes(file, SIDE**2) % 256).view(1, SIDE, SIDE) for file in cells]).double() / 255


def first_weights(model: nn.Module) -> list[dict]:
    groups = []
    for name, tensor in model.state_dict().items():
        is_matrix = tensor.ndim > 1
        centre = 1 if not is_matrix and ".ln_" in name and name.endswith("weight") else 0
        spread = round((3 / tensor.shape[1:].numel()) ** 0.5, 4) if is_matrix else 0.25
        tensor.copy_(uniform(name, tensor.shape, centre, spread))
        groups.append({"names": [name], "shape": tensor.shape, "centre": centre, "spread": spread})
    return groups


def signed_sum(change: Tensor) -> float:
    return (change.flatten() * torch.from_numpy(1 - 2 * (hashes("signs", change.numel()) % 2))).sum().item()


def train(name: str, inputs: dict, spec: dict, rows: list[dict], task: str = "classification") -> dict:
    spec = {"type": "encoders", "hidden": [5], "activation": "tanh", **spec}
    model = Model(spec, inputs, 1 if task == "preference" else CLASSES).double()
    weights = first_weights(model)
    before = {key: tensor.clone() for key, tensor in model.state_dict().items()}
    # Plain SGD, so that each weight's change is the sum of its gradients.
    optimizer = torch.optim.SGD(model.parameters(), 0.1)
    losses, norms = [], []
    for step in range(STEPS):
        batch = rows[step * BATCH % ROWS :][:BATCH]

        def scores(side: str | None = None) -> Tensor:
            return model({key: read_input(each, side, batch) for key, each in inputs.items()})

        if task == "preference":
            loss = -F.logsigmoid(scores("chosen") - scores("rejected")).mean()
        else:
            loss = F.cross_entropy(scores(), torch.tensor([row["label"] for row in batch]))
        optimizer.zero_grad()
        loss.backward()
        losses.append(loss.item())
        norms.append(nn.utils.get_total_norm([p.grad for p in model.parameters()]).item())
        optimizer.step()
    changes = {key: tensor - before[key] for key, tensor in model.state_dict().items()}
    data = {"inputs": inputs} | ({} if task == "preference" else {"label": "label"})
    return {
        "name": name, "recipe": {"task": task, "data": data, "model": spec}, "weights": weights,
        "losses": losses, "norms": norms,
        "changes": {key: [signed_sum(change), change.norm().item()] for key, change in changes.items()},
    }


def mlp(width: int) -> dict:
    return {"type": "mlp", "hidden": [width], "activation": "tanh"}


def merge(kind: str, *names: str) -> dict:
    return {"type": kind, "inputs": names} | ({} if kind in ("concat", "film") else {"width": 6})


def make_fixtures() -> list[dict]:
    """The first holds the rows that all the cases train on."""
    rows = [make_row(number) for number in range(ROWS)]
    numbers = {name: {"features": [f"x.{at}" for at in places]} for name, places in zip("abc", [(0, 1), (2,), (3, 4, 5)])}
    caption, title = ({"text": column, "max_length": MAX_LENGTH} for column in ("caption", "about.title"))
    deep = {"embedding": 5, "width": 4, "layers": 2, "bidirectional": True}
    transformer = {"type": "transformer", "layers": 2, "heads": 2, "width": 6}
    cases = []
    for kind in ("concat", "sum", "gated", "film", "bilinear"):
        names = "ca" if kind == "bilinear" else "cab"
        spec = {"encoders": {name: mlp(3 + at) for at, name in enumerate(names)}, "merge": merge(kind, *names)}
        cases.append(train(kind, {name: numbers[name] for name in names}, spec, rows))
    for cell in ("lstm", "gru"):
        spec = {"encoders": {"caption": {"type": cell, **deep}}, "merge": merge("concat", "caption")}
        cases.append(train(f"two layers of {cell}, both ways", {"caption": caption}, spec, rows))
    series = {"features": [f"x.{at}" for at in range(6)]}
    cells = {"a": {"type": "lstm", "step_size": 2, **deep}, "b": {"type": "gru", "step_size": 1, "embedding": 3, "width": 5}}
    spec = {"encoders": cells, "merge": merge("concat", "a", "b")}
    cases.append(train("series of numbers", {"a": series, "b": series}, spec, rows))
    nested = {
        "encoders": {
            "photo": {"type": "impala", "filters": [3, 4], "width": 7}, "caption": {"type": "lstm", "embedding": 3, "width": 5},
            "title": transformer, "a": mlp(4),
        },
        "groups": {"words": merge("gated", "title", "caption"), "seen": merge("film", "photo", "words")},
        "merge": merge("concat", "seen", "a"),
    }
    inputs = {"photo": {"image": "file"}, "caption": caption, "title": title, "a": numbers["a"]}
    cases.append(train("groups of an image, texts and numbers", inputs, nested, rows))
    reward = {
        "encoders": {
            "photo": {"type": "conv", "filters": [3, 4], "width": 7}, "caption": {"type": "gru", "embedding": 3, "width": 5},
            "a": mlp(4), "c": mlp(2),
        },
        "groups": {"match": merge("bilinear", "photo", "caption")},
        "merge": merge("sum", "match", "a", "c"),
    }
    inputs = {
        "photo": {"image": "image", "chosen": "file", "rejected": "other_file"},
        "caption": {"text": "text", "chosen": "caption", "rejected": "about.title"},
        "a": {"features": ["p", "q"], "chosen": ["x.0", "x.1"], "rejected": ["x.2", "x.0"]},
        "c": numbers["c"],
    }
    cases.append(train("a reward model", inputs, reward, rows, "preference"))
    return [{"rows": rows, "side": SIDE}, *cases]
