"""Importing this imports torch."""

from functools import cache

import torch

_SIZE = 0.5  # in standard deviations
_STOCK = 2**20  # values, drawn once. Drawing for each batch would take a fifth of the training.


class Noisy(torch.nn.Module):
    """Blurs the inputs in training, or on a short panel the network learns its days by heart."""

    def __init__(self, module: torch.nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        if self.training:
            first = int(torch.randint(_STOCK - inputs.numel(), ()))
            noise = _noise(inputs.dtype, inputs.device)[first : first + inputs.numel()]
            inputs = inputs + noise.view_as(inputs)
        answer: torch.Tensor = self.module(inputs)
        return answer


@cache
def _noise(dtype: torch.dtype, device: torch.device) -> torch.Tensor:
    stock = _SIZE * torch.randn(_STOCK, generator=torch.Generator().manual_seed(0))
    return stock.to(device, dtype)
