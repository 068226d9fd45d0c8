"""The paper's two propositions, on data simulated under its assumptions A1 to A4."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import Bench, run

from scmbench.toolkit import ridge

ROWS, DONORS, RHO = 120_000, 4, 0.7
OWN = 1 / (1 - RHO**2)  # the variance of the treated unit's own AR(1) term
COMMON = 3.0  # the variance of its factor term


def factor_model(omega2):
    """Equal weights replicate the factor, and the donors' pooled noise has variance omega2."""
    rng = np.random.default_rng(0)
    factor = rng.normal(0, COMMON**0.5, ROWS)
    treated = factor + lfilter([1], [1, -RHO], rng.normal(size=ROWS))
    donors = factor[:, None] + rng.normal(0, (omega2 * DONORS) ** 0.5, (ROWS, DONORS))
    index = pd.date_range("2020-01-01", periods=ROWS, freq="30min")
    return pd.DataFrame(np.column_stack([treated, donors]), index).rename(columns=str)


def errors(data):
    bench = Bench(data)
    rows = np.arange(1, bench.split.n_seen)
    windows = bench.training.windows(rows)
    residual = bench.training.load[rows] - bench.fit("scm-s1", lam=0).predict(windows)[:, 0]
    return bench, windows, residual


def test_proposition_1_one_lag_takes_rho_a_and_saves_rho2_sigma2_a():
    _, windows, residual = errors(factor_model(0.5))
    lag, share = windows.history(1), OWN / (OWN + COMMON)
    beta = ridge(lag.T @ lag, residual @ lag, [0]).item()
    assert beta == pytest.approx(RHO * share, rel=0.03)
    assert np.mean(residual**2) == pytest.approx(OWN + 0.5, rel=0.02)
    saved = np.mean(residual**2) - np.mean((residual - beta * lag[:, 0]) ** 2)
    assert saved == pytest.approx(RHO**2 * OWN * share, rel=0.05)


def test_own_lags_do_at_least_as_well_as_proposition_1():
    params = {"scm-tpast": {"lag_days": 1 / 48, "constraint": "none"}}
    scores = run(factor_model(0.5), "scm-tpast", buildings=1, protocol="one-step", params=params)
    assert scores["mse"].item() < 1.01 * (OWN + 0.5 - RHO**2 * OWN**2 / (OWN + COMMON))


@pytest.mark.parametrize("omega2", [0.1, 3.0])
def test_proposition_2_feedback_helps_only_while_donor_noise_is_the_smaller(omega2):
    bench, windows, residual = errors(factor_model(omega2))
    feedback = bench.fit("scm-feedback", lam=0, rho=RHO)
    mse = np.mean((bench.training.load[windows.starts] - feedback.predict(windows)[:, 0]) ** 2)
    assert mse == pytest.approx((1 - RHO**2) * OWN + (1 + RHO**2) * omega2, rel=0.02)
    assert np.mean(residual**2) - mse == pytest.approx(RHO**2 * (OWN - omega2), rel=0.06)
    # Left to the training residuals, rho shrinks with donor noise, and so never harms.
    assert bench.fit("scm-feedback").fitted_rho == pytest.approx(
        RHO * OWN / (OWN + omega2), abs=0.02
    )
