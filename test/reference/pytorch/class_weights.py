"""Full-batch SGD on a linear classifier with weighted cross-entropy."""

import torch
import torch.nn.functional as F

INPUTS = [[(row * 7 % 11 - 5) / 4, (row * 5 % 7 - 3) / 2] for row in range(12)]
LABELS = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 2]
FIRST_WEIGHT = [[0.5, -0.25], [-0.5, 0.75], [0.25, 0.5]]


def case(stated: str, weights: torch.Tensor) -> dict:
    inputs, labels = torch.tensor(INPUTS), torch.tensor(LABELS)
    weight, bias = torch.tensor(FIRST_WEIGHT, requires_grad=True), torch.zeros(3, requires_grad=True)
    optimizer = torch.optim.SGD([weight, bias], lr=0.5)
    losses = []
    for _ in range(4):
        loss = F.cross_entropy(F.linear(inputs, weight, bias), labels, weight=weights)
        losses.append(loss.item())
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    return {"stated": stated, "inputs": INPUTS, "labels": LABELS, "firstWeight": FIRST_WEIGHT, "losses": losses}


def make_fixtures() -> list[dict]:
    balanced = len(LABELS) / (3 * torch.bincount(torch.tensor(LABELS)))
    return [case("balanced", balanced), case("{2: 5, 0: 0.25}", torch.tensor([0.25, 1, 5]))]
