"""The one training loop. Importing this imports torch."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache
from itertools import islice

import torch
from torch.optim.adam import adam

_SMALLEST_BATCH, _LARGEST_BATCH = 32, 512
_LEAST_BFLOAT16_BATCH = 256  # below it, converting costs more than it saves
_LEAST_BRISK_PATIENCE = 4
_LEAST_BRISK_GAIN = 0.005  # of the loss, to renew the patience
_LONGEST_BRISK_ROUND = 24  # batches
_WARM_UP_ONE_IN = 20
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Rows:
    inputs: torch.Tensor
    target: torch.Tensor

    def __len__(self) -> int:
        return len(self.target)


@dataclass(frozen=True)
class Trained:
    module: torch.nn.Module
    decay: float
    loss: float


@dataclass(frozen=True)
class Descent:
    """Adam on the mean squared error. It stops when other rows cease to gain."""

    learning_rate: float
    batches: int
    """In an epoch, as far as the limits on their size allow."""
    max_rounds: int
    patience: int
    anneal: bool
    bfloat16: bool
    brisk: bool
    """Whether to stop as soon as the noise in the load leaves little to gain."""

    def run(self, module: torch.nn.Module, decay: float, train: Rows, check: Rows) -> Trained:
        """Leave `module` as it was after its best round."""
        if halved := self._halves(train):
            train, check = (Rows(rows.inputs.bfloat16(), rows.target) for rows in (train, check))
        best, state, mark, stale = math.inf, module.state_dict(), math.inf, 0
        least_gain = _LEAST_BRISK_GAIN if self.brisk else 0
        for _ in self._rounds(module, decay, train, halved):
            with _precision(halved):
                loss = float(torch.mean((answers(module.eval(), check.inputs) - check.target) ** 2))
            if loss < best:
                best, state = loss, {name: x.clone() for name, x in module.state_dict().items()}
            gained = loss < mark * (1 - least_gain)
            mark, stale = (loss, 0) if gained else (mark, stale + 1)
            if stale >= self._patience_at(best):
                break
        module.load_state_dict(state)
        return Trained(module, decay, best)

    def _patience_at(self, loss: float) -> float:
        """The target's variance is 1. A loss far below it goes on falling, in fits and starts."""
        if not self.brisk or loss == 0:
            return self.patience
        return min(max(1 / loss, _LEAST_BRISK_PATIENCE), self.patience)

    def _rounds(
        self, module: torch.nn.Module, decay: float, train: Rows, halved: bool
    ) -> Iterator[None]:
        """Train, and pause after each round: an epoch, or if brisk a part of a long one."""
        in_epoch = math.ceil(len(train) / self._batch_size(train))
        in_round = min(in_epoch, _LONGEST_BRISK_ROUND) if self.brisk else in_epoch
        optimiser, batches = _Adam(module, decay), _shuffled(train, in_epoch)
        updates = self.max_rounds * in_round
        for first in range(0, updates, in_round):
            module.train()
            for done, rows in enumerate(islice(batches, in_round), start=first):
                with _precision(halved):
                    answer = module(train.inputs.index_select(0, rows)).ravel()
                # The loss's slope is known, which spares autograd three steps.
                slope = (answer.detach() - train.target.take(rows)).mul_(2 / len(rows))
                share = min(_WARM_UP_ONE_IN * (done + 1), updates - done) / updates
                optimiser.step(answer, slope, self.learning_rate * (share if self.anneal else 1))
            yield

    def _batch_size(self, train: Rows) -> int:
        return min(max(math.ceil(len(train) / self.batches), _SMALLEST_BATCH), _LARGEST_BATCH)

    def _halves(self, train: Rows) -> bool:
        worthwhile = self._batch_size(train) >= _LEAST_BFLOAT16_BATCH
        return self.bfloat16 and worthwhile and train.inputs.is_cpu and _has_bfloat16()


def answers(module: torch.nn.Module, inputs: torch.Tensor) -> torch.Tensor:
    with torch.no_grad():
        parts = inputs.tensor_split(len(inputs) // _ROWS_AT_ONCE + 1)
        return torch.cat([module(part).ravel() for part in parts]).float()


def _shuffled(train: Rows, batches: int) -> Iterator[torch.Tensor]:
    while True:
        yield from torch.randperm(len(train)).to(train.inputs.device).tensor_split(batches)


def _precision(halved: bool) -> AbstractContextManager[object]:
    return torch.autocast("cpu", torch.bfloat16) if halved else nullcontext()


@cache
def _has_bfloat16() -> bool:
    """Elsewhere it is emulated, and slower than float32."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class _Adam:
    """torch's own update. Its `Adam` class takes over a second to load."""

    def __init__(self, module: torch.nn.Module, decay: float) -> None:
        self._weights: list[torch.Tensor] = [w for w in module.parameters() if w.requires_grad]
        self._decay = decay
        self._means = [torch.zeros_like(weight) for weight in self._weights]
        self._squares = [torch.zeros_like(weight) for weight in self._weights]
        self._steps = [torch.zeros((), device=weight.device) for weight in self._weights]

    def step(self, answer: torch.Tensor, slope: torch.Tensor, learning_rate: float) -> None:
        slopes = torch.autograd.grad(answer, self._weights, slope, materialize_grads=True)
        with torch.no_grad():
            adam(
                self._weights,
                [each.contiguous() for each in slopes],
                self._means,
                self._squares,
                max_exp_avg_sqs=[],
                state_steps=self._steps,
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.999,
                lr=learning_rate,
                weight_decay=self._decay,
                eps=1e-8,
                maximize=False,
            )
