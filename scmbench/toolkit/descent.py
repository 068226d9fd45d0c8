"""The one training loop. Importing this imports torch."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache

import torch
from torch.optim.adam import adam

_SMALLEST_BATCH, _LARGEST_BATCH = 32, 512
_LEAST_BFLOAT16_BATCH = 256  # below it, converting costs more than it saves
_AVERAGED_ONE_IN = 6
"""The weights are averaged over about the last of so many parts of the updates so far."""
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
    rounds: int


@dataclass(frozen=True)
class Descent:
    """Adam on the mean squared error. The network that is judged and kept is a running average."""

    learning_rate: float
    batches: int
    """In an epoch, as far as the limits on their size allow."""
    max_rounds: int
    patience: int
    anneal: bool
    bfloat16: bool
    longest_round: int | None = None
    """A round is an epoch, or so many batches if that is less. The loss is checked after each."""
    least_gain: float = 0
    """The share by which the loss must fall to renew the patience."""

    def until_stale(
        self, module: torch.nn.Module, decay: float, train: Rows, check: Rows
    ) -> Trained:
        """The network as it was after its best round."""
        halved = self._halves(train)
        inputs = check.inputs.bfloat16() if halved else check.inputs
        best, mark, stale = Trained(module.eval(), decay, math.inf, 1), math.inf, 0
        for rounds, average in enumerate(self._rounds(module, decay, train), start=1):
            with _precision(halved):
                loss = float(torch.mean((answers(average, inputs) - check.target) ** 2))
            if loss < best.loss:
                best = Trained(copy.deepcopy(average), decay, loss, rounds)
            mark, stale = (loss, 0) if loss < (1 - self.least_gain) * mark else (mark, stale + 1)
            if stale >= self.patience:
                break
        import os
        if os.environ.get("SHOW"): open('/tmp/x/epochs','a').write(f"{os.environ['SHOW']} {inputs.shape[1]} {len(train)} {decay} {best.rounds} {rounds} {best.loss:.4f}\n")
        return best

    def to_the_end(self, module: torch.nn.Module, decay: float, train: Rows) -> torch.nn.Module:
        *_, average = self._rounds(module, decay, train)
        return average

    def _rounds(
        self, module: torch.nn.Module, decay: float, train: Rows
    ) -> Iterator[torch.nn.Module]:
        """Train, and yield the average after each round."""
        halved, in_epoch = self._halves(train), math.ceil(len(train) / self._batch_size(train))
        in_round = min(in_epoch, self.longest_round or in_epoch)
        updates, inputs = self.max_rounds * in_round, train.inputs
        inputs = inputs.bfloat16() if halved else inputs
        optimiser, average = _Adam(module.train(), decay), copy.deepcopy(module).eval()
        averaged = _weights(average)
        for done, rows in zip(range(updates), _shuffled(train, in_epoch), strict=False):
            with _precision(halved):
                answer = module(inputs.index_select(0, rows)).ravel()
            # The loss's slope is known, which spares autograd three steps.
            slope = (answer.detach() - train.target.take(rows)).mul_(2 / len(rows))
            rate = min(_WARM_UP_ONE_IN * (done + 1), updates - done) / updates if self.anneal else 1
            optimiser.step(answer, slope, self.learning_rate * rate)
            share = 1 if self.anneal else _AVERAGED_ONE_IN / (done + _AVERAGED_ONE_IN)
            with torch.no_grad():
                torch._foreach_lerp_(averaged, optimiser.weights, share)
            if (done + 1) % in_round == 0:
                for kept, buffer in zip(average.buffers(), module.buffers(), strict=True):
                    kept.copy_(buffer)
                yield average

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


def _weights(module: torch.nn.Module) -> list[torch.Tensor]:
    return [weight for weight in module.parameters() if weight.requires_grad]


def _precision(halved: bool) -> AbstractContextManager[object]:
    return torch.autocast("cpu", torch.bfloat16) if halved else nullcontext()


@cache
def _has_bfloat16() -> bool:
    """Elsewhere it is emulated, and slower than float32."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class _Adam:
    """torch's own update. Its `Adam` class takes longer to load than ten small networks to train."""

    def __init__(self, module: torch.nn.Module, decay: float) -> None:
        self.weights, self._decay = _weights(module), decay
        self._means = [torch.zeros_like(weight) for weight in self.weights]
        self._squares = [torch.zeros_like(weight) for weight in self.weights]
        self._steps = [torch.zeros((), device=weight.device) for weight in self.weights]

    def step(self, answer: torch.Tensor, slope: torch.Tensor, learning_rate: float) -> None:
        slopes = torch.autograd.grad(answer, self.weights, slope, materialize_grads=True)
        with torch.no_grad():
            adam(
                self.weights,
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
