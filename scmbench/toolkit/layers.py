"""The shapes of networks. Importing this imports torch."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import nn


def mlp(widths: Sequence[int]) -> nn.Module:
    layers = [
        part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.ReLU(inplace=True))
    ]
    return nn.Sequential(*layers[:-1])


class Mean(nn.ModuleList):
    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return torch.stack([member(inputs) for member in self]).mean(dim=0)


class Recurrent(nn.Module):
    def __init__(self, steps: int, channels: int, others: int, hidden: int) -> None:
        super().__init__()
        self.steps, self.channels = steps, channels
        self.lstm = nn.LSTM(channels, hidden, batch_first=True)
        self.head = mlp([hidden + channels + others, 64, 1])

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        end = self.steps * self.channels
        _, (state, _) = self.lstm(inputs[:, :end].reshape(-1, self.steps, self.channels))
        # The latest step also skips the LSTM, whose gates would squash a spike.
        answer: torch.Tensor = self.head(torch.cat([state[0], inputs[:, end - self.channels :]], 1))
        return answer
