"""What neural methods share. torch is imported only when a network is trained."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge, Gt, MinLen

from scmbench.base.arrays import Floats
from scmbench.base.errors import Skip
from scmbench.contract.training import Training
from scmbench.toolkit.features import Scaler
from scmbench.toolkit.searching import Sample, Searching

if TYPE_CHECKING:
    import torch

_NEARLY_AS_GOOD = 1.02  # times the best loss


class Network:
    """A trained network that takes and returns numpy arrays in the data's own units."""

    def __init__(
        self, module: torch.nn.Module, inputs: Scaler, target: Scaler, device: str
    ) -> None:
        self._module, self._inputs, self._target, self._device = module, inputs, target, device

    def predict(self, inputs: Floats) -> Floats:
        from scmbench.toolkit.descent import answers

        y = answers(self._module, _tensor(self._inputs(inputs), self._device))
        return self._target.undo(y.cpu().numpy().astype(np.float64))


class Neural(Searching):
    """The parameters and the training that neural methods share: Adam, with early stopping."""

    learning_rate: Annotated[float, Gt(0)] = 2e-3
    weight_decay: Annotated[tuple[Annotated[float, Ge(0)], ...], MinLen(1)] = (1e-4, 3e-3)
    """The search picks one."""
    patience: Annotated[int, Ge(1)] = 10
    max_epochs: Annotated[int, Ge(1)] = 2000
    anneal: bool = False
    """Let the learning rate rise briefly, then fall to nothing by `max_epochs`."""
    batches: Annotated[int, Ge(1)] = 40
    """In an epoch, though each has from 32 to 512 rows."""
    bfloat16: bool = False
    """Train in it where the processor has it and batches are large. Predictions are float32."""
    repeats: Annotated[int, Ge(1)] = 1

    def train(
        self,
        build: Callable[[], torch.nn.Module],
        train: tuple[Floats, Floats],
        validation: tuple[Floats, Floats],
        training: Training,
    ) -> Network:
        """Train `build()`, which maps (rows, inputs) to (rows, 1), on (inputs, target) pairs.

        A network is trained for each weight decay, and the answer is the mean of the best and of
        any nearly as good. With `select_on="folds"`, a hold-out judges and stops them, and half
        of the answer comes from one more, with the best decay and all of `train`.
        """
        import torch

        from scmbench.toolkit.descent import Descent, Rows
        from scmbench.toolkit.layers import Mean

        if not len(train[1]) or not len(validation[1]):
            raise Skip("needs readings in both the training and the validation rows")
        inputs, target, device = Scaler(train[0]), Scaler(train[1]), training.device
        train, validation = ((inputs(x), target(y)) for x, y in (train, validation))
        descent = Descent(
            learning_rate=self.learning_rate,
            batches=self.batches,
            max_rounds=self.max_epochs,
            patience=self.patience,
            anneal=self.anneal,
            bfloat16=self.bfloat16,
            brisk=self.select_on == "folds" and not self.anneal,
        )

        def rows(sample: Sample) -> Rows:
            return Rows(*(_tensor(part, device) for part in sample))

        def new(number: int) -> torch.nn.Module:
            torch.manual_seed(training.seed + number)
            return build().to(device)

        # Weight decay drives dead units to denormal numbers, which are many times slower.
        torch.set_flush_denormal(True)
        try:
            fit, check = map(rows, self.hold_out(train, validation))
            tried = [
                descent.run(new(number), decay, fit, check)
                for number, decay in enumerate(self.weight_decay)
            ]
            best = min(tried, key=lambda attempt: attempt.loss)
            module = Mean(each.module for each in tried if each.loss <= _NEARLY_AS_GOOD * best.loss)
            if self.select_on == "folds":
                last = descent.run(new(len(tried)), best.decay, rows(train), rows(validation))
                module = Mean([module, last.module])
        finally:
            torch.set_flush_denormal(False)
        return Network(module, inputs, target, device)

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
