"""The one torch training loop. torch is imported only when a network is trained."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, MinLen

from scmbench.arrays import Floats
from scmbench.errors import Skip
from scmbench.toolkit.features import Scaler
from scmbench.toolkit.searching import Sample, Searching
from scmbench.training import Training

if TYPE_CHECKING:
    import torch

_BATCHES = 40  # in an epoch, within the limits below
_BATCH_LIMITS = 32, 512


class _Attempt(NamedTuple):
    loss: float
    decay: float
    module: torch.nn.Module


class Network:
    """A trained network that takes and returns numpy arrays in the data's own units."""

    def __init__(
        self, module: torch.nn.Module, inputs: Scaler, target: Scaler, device: str
    ) -> None:
        self._module, self._inputs, self._target, self._device = module, inputs, target, device

    def predict(self, inputs: Floats) -> Floats:
        import torch

        with torch.inference_mode():
            x = _tensor(self._inputs(inputs), self._device)
            y = torch.cat([self._module(part) for part in x.split(4096)])  # type: ignore[no-untyped-call]
        return self._target.undo(y.cpu().numpy().ravel().astype(np.float64))


class Neural(Searching):
    """The parameters and the training that neural methods share: Adam, with early stopping."""

    learning_rate: Annotated[float, Gt(0)] = 2e-3
    weight_decay: Annotated[tuple[Annotated[float, Ge(0)], ...], MinLen(1)] = (1e-4, 3e-3)
    """The search picks one."""
    patience: Annotated[int, Ge(1)] = 10
    max_epochs: Annotated[int, Ge(1)] = 2000
    anneal: bool = False
    """Let the learning rate rise briefly, then fall to nothing by `max_epochs`."""
    repeats: Annotated[int, Ge(1)] = 1

    def train(
        self,
        build: Callable[[], torch.nn.Module],
        train: tuple[Floats, Floats],
        validation: tuple[Floats, Floats],
        training: Training,
    ) -> Network:
        """Train `build()`, which maps (rows, inputs) to (rows, 1), on (inputs, target) pairs.

        With `select_on="folds"`, a hold-out also picks the weight decay and stops the training.
        The answer is the mean of that network and one trained on all of `train`.
        """
        import torch

        from scmbench.toolkit.layers import Mean

        if not len(train[1]) or not len(validation[1]):
            raise Skip("needs readings in both the training and the validation rows")
        inputs, target, device = Scaler(train[0]), Scaler(train[1]), training.device

        def best(decays: Sequence[float], seed: int, *samples: Sample) -> _Attempt:
            tensors = [_tensor(part, device) for x, y in samples for part in (inputs(x), target(y))]
            attempts = []
            for decay in decays:
                torch.manual_seed(seed)
                module = build().to(device)
                attempts.append(_Attempt(self._descend(module, decay, *tensors), decay, module))
            return min(attempts, key=lambda attempt: attempt.loss)

        # Weight decay drives dead units to denormal numbers, which are many times slower.
        torch.set_flush_denormal(True)
        try:
            if self.select_on == "folds":
                chosen = best(self.weight_decay, training.seed, *self.hold_out(train, validation))
                kept = [chosen, best([chosen.decay], training.seed + 1, train, validation)]
            else:
                kept = [best(self.weight_decay, training.seed, train, validation)]
        finally:
            torch.set_flush_denormal(False)
        return Network(Mean([attempt.module for attempt in kept]), inputs, target, device)

    def _descend(self, module: torch.nn.Module, decay: float, *tensors: torch.Tensor) -> float:
        """Leave `module` at its best epoch, and return that epoch's validation loss."""
        import torch
        from torch.nn.functional import mse_loss

        x, y, x_check, y_check = tensors
        optimiser = torch.optim.Adam(
            module.parameters(), self.learning_rate, weight_decay=decay, fused=True
        )
        size = int(np.clip(len(x) // _BATCHES, *_BATCH_LIMITS))
        updates = self.max_epochs * -(-len(x) // size)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda n: min(20 * (n + 1) / updates, 1 - n / updates) if self.anneal else 1
        )
        best, state, since = float("inf"), module.state_dict(), 0
        for _ in range(self.max_epochs):
            module.train()
            for rows in torch.randperm(len(x)).to(x.device).split(size):  # type: ignore[no-untyped-call]
                optimiser.zero_grad()
                mse_loss(module(x.index_select(0, rows)).ravel(), y[rows]).backward()  # type: ignore[no-untyped-call]
                optimiser.step()
                schedule.step()
            module.eval()
            with torch.no_grad():
                loss = float(mse_loss(module(x_check).ravel(), y_check))
            since += 1
            if loss < best:
                best, since = loss, 0
                state = {name: value.clone() for name, value in module.state_dict().items()}
            if since >= self.patience:
                break
        module.load_state_dict(state)
        return best

    @staticmethod
    def mlp(*widths: int) -> torch.nn.Module:
        """Dense layers with ReLU between. `widths` runs from the inputs to the output."""
        from scmbench.toolkit.layers import mlp

        return mlp(widths)

    @staticmethod
    def lstm(steps: int, channels: int, others: int, hidden: int) -> torch.nn.Module:
        """An LSTM over the first `steps * channels` inputs; its state joins the `others`."""
        from scmbench.toolkit.layers import Recurrent

        return Recurrent(steps, channels, others, hidden)


def _tensor(array: Floats, device: str) -> torch.Tensor:
    import torch

    return torch.from_numpy(np.ascontiguousarray(array, dtype=np.float32)).to(device)
