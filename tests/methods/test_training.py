"""The shortcuts in training, against the libraries' own ways."""

import copy

import numpy as np
import pytest
import torch
from sklearn.ensemble import RandomForestRegressor
from support import Bench, frame, run

from scmbench.toolkit import Neural, descent
from scmbench.toolkit.descent import Descent, Rows
from scmbench_regression.forest import Forest


def sample(rows, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    inputs = rng.normal(size=(rows, 3))
    return inputs, inputs @ [1, -2, 0.5] + noise * rng.normal(size=rows)


def test_descent_takes_the_steps_of_torch_s_adam():
    rows = Rows(*(torch.tensor(part, dtype=torch.float32) for part in sample(30)))
    torch.manual_seed(0)
    theirs = copy.deepcopy(ours := Neural.mlp(3, 8, 1))
    settings = {"batches": 1, "patience": 9, "anneal": False, "bfloat16": False, "brisk": False}
    Descent(learning_rate=0.01, max_rounds=7, **settings).run(ours, 0.1, rows, rows)
    optimiser = torch.optim.Adam(theirs.parameters(), 0.01, weight_decay=0.1)
    for _ in range(7):
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(theirs(rows.inputs).ravel(), rows.target).backward()
        optimiser.step()
    torch.testing.assert_close(list(ours.parameters()), list(theirs.parameters()))


@pytest.mark.parametrize(("loss", "rounds"), [(0.5, 5), (0.125, 9), (0.01, 21)])
def test_a_brisk_descent_waits_longer_where_there_is_less_noise(loss, rounds):
    class Constant(torch.nn.Linear):
        checks = 0

        def forward(self, inputs):
            self.checks += not self.training
            return 0 * super().forward(inputs)

    rows, module = Rows(torch.ones(8, 1), torch.full((8,), 1.01 * loss**0.5)), Constant(1, 1)
    settings = {"batches": 1, "patience": 20, "anneal": False, "bfloat16": False, "brisk": True}
    Descent(learning_rate=0.01, max_rounds=99, **settings).run(module, 0, rows, rows)
    assert module.checks == rounds


@pytest.mark.parametrize("halved", [False, True])
def test_any_module_is_trained_in_either_precision(monkeypatch, halved):
    class Odd(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.layers = torch.nn.Sequential(torch.nn.BatchNorm1d(3), torch.nn.Linear(3, 1))
            self.unused = torch.nn.Linear(1, 1)
            self.frozen = torch.nn.Parameter(torch.ones(()), requires_grad=False)

        def forward(self, inputs):
            return self.frozen * self.layers(inputs)

    monkeypatch.setattr(descent, "_has_bfloat16", lambda: halved)
    method = Neural(learning_rate=0.03, batches=4, bfloat16=True, max_epochs=40)
    network = method.train(Odd, sample(1200), sample(200, seed=1), Bench(frame()).training)
    inputs, truth = sample(200, noise=0, seed=2)
    assert np.mean((network.predict(inputs) - truth) ** 2) < 0.02


def test_the_trees_answer_as_their_forest_does():
    (inputs, target), (later, _) = sample(300), sample(50, seed=1)
    ours = Forest(min_leaf=2, feature_share=0.7, max_samples=200, seed=4).grow(9, inputs, target)
    theirs = RandomForestRegressor(
        9, min_samples_leaf=2, max_features=0.7, max_samples=200, random_state=4
    )
    np.testing.assert_allclose(ours.predict(later), theirs.fit(inputs, target).predict(later))


def test_saplings_foretell_the_error_of_a_whole_forest():
    fit, (inputs, target) = sample(400, noise=1), sample(2000, noise=1, seed=1)
    forests = [Forest(min_leaf=1, feature_share=1, max_samples=400, seed=n) for n in range(10)]
    foretold = np.mean([forest.error(200, fit, (inputs, target)) for forest in forests])
    found = np.mean((forests[0].grow(200, *fit).predict(inputs) - target) ** 2)
    assert foretold == pytest.approx(found, rel=0.04)


def test_scores_do_not_depend_on_the_threads_of_prepare():
    params = {"pooled": {"examples": 6000, "max_trees": 10, "max_epochs": 2}}
    alone, threaded = (
        run(frame(days=40), "pooled", buildings=2, jobs=jobs, params=params) for jobs in (0, 2)
    )
    assert list(alone["status"].unique()) == ["ok"]
    assert alone["mse"].tolist() == threaded["mse"].tolist()
