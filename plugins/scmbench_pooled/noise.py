"""Importing this imports torch."""

import torch

_SIZE = 0.5  # in standard deviations


class Noisy(torch.nn.Module):
    """Blurs the inputs in training, or on a short panel the network learns its days by heart."""

    def __init__(self, module: torch.nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        blurred = inputs.add(torch.randn_like(inputs), alpha=_SIZE) if self.training else inputs
        answer: torch.Tensor = self.module(blurred)
        return answer
