import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scmbench.report.statistics import compare, gaps

HAND = pd.DataFrame({"a": [1.0, 2, 4], "ref": [2.0, 8, 4], "b": [4.0, 1, 64]})


def random_errors(n, seed):
    rng = np.random.default_rng(seed)
    mse = rng.lognormal(0, 1, (n, 1)) * rng.lognormal([-0.2, 0, 0.1], 0.3, (n, 3))
    return pd.DataFrame(mse, columns=["a", "ref", "b"])


def interval(samples, statistic, paired):
    found = stats.bootstrap(
        samples, statistic, paired=paired, method="percentile", rng=np.random.default_rng(0)
    )
    return tuple(found.confidence_interval)


def test_a_hand_worked_case():
    table = compare([HAND], "ref")
    # The ratios are 1/2, 1/4, 1 and 2, 1/8, 16. Of six contests each, a wins 4 and ties 1.
    assert table["skill"].tolist() == pytest.approx([1 - 1 / 2, 0, 1 - 4 ** (1 / 3)])
    assert table["win_rate"].tolist() == pytest.approx([4.5 / 6, 2.5 / 6, 2 / 6])
    # One building drawn three times has a chance of 1/27, which is over 2.5%.
    assert table.loc["a", ["skill_low", "skill_high"]].tolist() == pytest.approx([0, 3 / 4])
    assert gaps(HAND).loc["ref"].tolist() == pytest.approx([7 / 3, 0, 6, True])


def test_intervals_match_scipy():
    mse = random_errors(25, seed=1)
    table = compare([mse], "ref").join(gaps(mse))
    statistics = {
        "skill": lambda a, ref, b, axis: 1 - stats.gmean(b / ref, axis=axis),
        "win_rate": lambda a, ref, b, axis: np.mean((b < a) / 2 + (b < ref) / 2, axis=axis),
        "gap": lambda a, ref, b, axis: b.mean(axis) - a.mean(axis),
    }
    for name, statistic in statistics.items():
        ours = tuple(table.loc["b", [f"{name}_low", f"{name}_high"]])
        # Skill's percentiles are interpolated between logarithms, and scipy's are not.
        assert ours == pytest.approx(interval(mse.T.to_numpy(), statistic, True), rel=1e-6)


def test_datasets_have_an_equal_say_whatever_their_size_and_scale():
    small = pd.DataFrame({"a": [4.0, 4], "ref": [1.0, 1]})
    large = pd.DataFrame({"a": [1000.0] * 40, "ref": [16000.0] * 40})
    row = compare([small, large], "ref").loc["a"]
    assert (row["skill"], row["win_rate"]) == pytest.approx((1 - (4 / 16) ** 0.5, 0.5))


def test_the_same_buildings_twice_are_no_more_evidence():
    mse = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(12, 2)), columns=["a", "b"])
    once = compare([mse], "a")
    pd.testing.assert_frame_equal(compare([mse, mse], "a", paired=True), once)
    assert compare([mse, mse], "a")["skill_low"]["b"] > once["skill_low"]["b"]


def test_intervals_across_datasets_match_scipy():
    datasets = [random_errors(8, seed=2), random_errors(30, seed=3)]
    ours = compare(datasets, "ref").loc["a", ["skill_low", "skill_high"]]
    theirs = interval(
        [(mse["a"] / mse["ref"]).to_numpy() for mse in datasets],
        lambda x, y, axis: 1 - np.sqrt(stats.gmean(x, axis) * stats.gmean(y, axis)),
        paired=False,
    )
    assert tuple(ours) == pytest.approx(theirs, rel=1e-6)


def test_pairing_tells_a_small_steady_lead_from_a_large_unsteady_one():
    best = np.geomspace(0.01, 100, 12)
    unsteady = best * np.tile([0.5, 1.6], 6)
    table = gaps(pd.DataFrame({"best": best, "steady": best * 1.001, "unsteady": unsteady}))
    assert table["tied_with_best"].tolist() == [True, False, True]


def test_one_building_gives_no_interval_and_no_verdict():
    assert compare([HAND[:1]], "ref").filter(regex="low|high").isna().all(axis=None)
    assert gaps(HAND[:1])["tied_with_best"].isna().all()


def test_errors_of_zero_give_finite_skill():
    mse = pd.DataFrame({"same": [0.0, 1], "ref": [0.0, 1], "worse": [1.0, 1], "exact": [0.0, 0]})
    assert compare([mse], "ref")["skill"].tolist() == pytest.approx([0, 0, 1 - 1e3, 1 - 1e-3])
