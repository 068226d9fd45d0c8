"""Each building's own donors, in a pool too large to use whole."""

import numpy as np
import pandas as pd
import pytest
from support import cut, estimate, events_at, frame, run

import scmbench
from scmbench import InputError
from scmbench.contract import training


class CountsDonors(scmbench.BaselineMethod):
    name = "counts-donors"

    def fit(self, training):
        self.count = training.donors.shape[1]

    def predict(self, windows):
        return np.full(windows.shape, float(self.count))


def mixed(meters=14, days=40):
    """Meters that follow three hidden series, each in its own shares."""
    rng, data = np.random.default_rng(3), frame(days=days, meters=meters)
    return data + rng.normal(size=(len(data), 3)) @ rng.uniform(-1, 1, (3, meters))


def most_correlated(rows, building, count, among=None):
    correlations = rows.corrwith(rows[building]).drop(building)
    return sorted(correlations[among or correlations.index].nlargest(count).index)


def recorded(out):
    table = pd.read_csv(out / "chosen_donors.csv")
    return {building: sorted(own) for building, own in table.groupby("building")["donor"]}


def test_donors_are_chosen_on_training_rows_alone_and_recorded(tmp_path):
    data = mixed()
    train = data.iloc[: len(data) * 6 // 10]
    expected = {building: most_correlated(train, building, 3) for building in ("m0", "m1")}
    unlike = train.corrwith(train["m0"]).abs().idxmin()
    later = data.index[len(train) :]
    data.loc[later, unlike] = 9 * data.loc[later, "m0"] + 4 * data.loc[later, "m1"]
    run(data, "scm-s1", buildings=2, max_donors=3, out=tmp_path)
    assert recorded(tmp_path) == expected
    assert "nearest 3 donors" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("shared_gram", [True, False])
@pytest.mark.parametrize("method", ["scm-s1", "scm-dpast", "scm-like-days"])
def test_a_capped_fit_is_that_on_a_panel_of_its_donors(tmp_path, monkeypatch, method, shared_gram):
    data = mixed()
    data.iloc[200:230, 1] = np.nan
    monkeypatch.setattr(training, "_FEW_METERS", 1000 if shared_gram else 0)
    capped = run(data, method, buildings=6, max_donors=2, out=tmp_path).set_index("building")
    for building in ("m0", "m1"):
        few = data[[building, *recorded(tmp_path)[building]]]
        alone = run(few, method, buildings=1)
        np.testing.assert_allclose(capped.loc[building, "mse"], alone["mse"], rtol=1e-6)


def test_clusters_need_no_shared_gram(monkeypatch):
    data = mixed()
    data.iloc[200:230, 1] = np.nan
    shared = run(data, "dbscan-lasso", max_donors=3)
    monkeypatch.setattr(training, "_FEW_METERS", 0)
    np.testing.assert_allclose(run(data, "dbscan-lasso", max_donors=3)["mse"], shared["mse"])


@pytest.mark.parametrize(
    ("meters", "options", "donors"),
    [(501, {}, 500), (502, {}, 150), (502, {"max_donors": "all"}, 501), (502, {"donors": 5}, 501)],
)
def test_the_cap_begins_above_500_donors(tmp_path, meters, options, donors):
    run(frame(days=8, meters=meters), CountsDonors, buildings=1, out=tmp_path, **options)
    assert set(pd.read_parquet(tmp_path / "predictions")["baseline"]) == {donors}
    assert (tmp_path / "chosen_donors.csv").exists() == (donors == 150)


def test_runs_under_different_caps_are_never_mixed(tmp_path):
    data = mixed(meters=5)
    run(data, "scm-s1", out=tmp_path / "all")
    run(data, "scm-free", max_donors=3, out=tmp_path / "few")
    with pytest.raises(InputError, match="What differs: --max-donors was all"):
        run(data, "scm-s1", max_donors=3, out=tmp_path / "all")
    table = scmbench.leaderboard([tmp_path / "all", tmp_path / "few"], out=tmp_path / "site")
    assert table["board"].nunique() == 4
    assert "--max-donors (all against 3)" in (tmp_path / "site/index.html").read_text()


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"max_donors": 0}, "above 0, or all"),
        ({"max_donors": "none"}, "above 0, or all"),
        ({"max_donors": 2, "donors": 3}, "give --max-donors all"),
    ],
)
def test_a_bad_cap_is_refused(options, advice):
    with pytest.raises(InputError, match=advice):
        run(frame(), "scm-s1", **options)


def test_an_estimate_chooses_without_the_events_and_says_so(tmp_path):
    data, events = mixed(days=56), events_at("2024-01-24 17:00", "2024-02-07 17:00")
    train, pool = data.iloc[: len(data) * 6 // 7], list(data.columns[2:])
    expected = {meter: most_correlated(train, meter, 3, pool) for meter in ("m0", "m1")}
    # A donor that falls in the events as the participants do would be first, were those seen.
    unlike = train[pool].corrwith(train["m0"]).abs().idxmin()
    data = cut(data, events, ["m0", "m1"], 25)
    data = cut(data, events, [unlike], 25)
    result = estimate(data, events, ["m0", "m1"], max_donors=3, out=tmp_path)
    chosen = result.donor_weights.groupby("meter")["donor"]
    assert {meter: sorted(own) for meter, own in chosen} == expected
    assert result.about["max_donors"] == 3
    assert "3 of 12 donors" in (tmp_path / "index.html").read_text()
    with pytest.raises(InputError, match=r"--max-donors \(it was 3\)"):
        estimate(data, events, ["m0", "m1"], out=tmp_path)
