"""The optional parts of a method: quantiles, facts, and windows one at a time."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss
from support import LastValue, frame, run

import scmbench
from scmbench import QUANTILE_LEVELS, InputError, Needs


class Banded(LastValue):
    def own_quantiles(self, windows):
        return self.predict(windows)[..., None] + [-0.9, 0.1, 0.4]


def pinball(actual, quantiles):
    pairs = zip(quantiles, QUANTILE_LEVELS, strict=True)
    return np.mean([mean_pinball_loss(actual, each, alpha=level) for each, level in pairs])


def test_own_quantiles_are_scored_by_pinball_loss_and_coverage():
    load = frame()
    row = run(load, Banded, protocol="event", notice=1, buildings=1).iloc[0]
    actual = load["m0"]["2024-01-22":].between_time("17:00", "19:00").to_numpy()
    held = load["m0"]["2024-01-22":].at_time("15:00").to_numpy().repeat(3)
    assert row["pinball"] == pytest.approx(pinball(actual, [held - 0.9, held + 0.1, held + 0.4]))
    assert row["coverage"] == pytest.approx(
        np.mean((actual >= held - 0.9) & (actual <= held + 0.4))
    )
    assert row["width"] == pytest.approx(1.3)


def test_without_them_the_conformal_ones_are(tmp_path):
    row = run(frame(days=60), LastValue, protocol="event", buildings=1, out=tmp_path).iloc[0]
    table = pd.read_parquet(tmp_path / "predictions").dropna(subset="half_width")
    quantiles = [table["baseline"] + side * table["half_width"] for side in (-1, 0, 1)]
    assert row["pinball"] == pytest.approx(pinball(table["actual"], quantiles))


def test_quantiles_are_audited_as_the_baseline_is():
    class Peeking(LastValue):
        def own_quantiles(self, windows):
            return np.roll(self.predict(windows), -1, axis=0)[..., None] + [-1, 0, 1]

    assert run(frame(), Peeking, protocol="one-step", buildings=1)["status"].item() == "leaked"


def test_a_third_axis_from_predict_is_pointed_to_own_quantiles():
    class Cube(LastValue):
        def predict(self, windows):
            return np.zeros((*windows.shape, 9))

    assert "define own_quantiles" in run(frame(), Cube, buildings=1)["reason"].iloc[0]


def test_windows_can_be_taken_one_at_a_time_and_name_their_columns():
    class OneByOne(LastValue):
        def predict(self, windows):
            assert windows[0].starts == windows.starts[:1]
            assert windows[-1].weather_names == ("temperature",)
            return np.vstack([w.donors[..., w.donor_ids.index("m3")] for w in windows])

    load = frame()
    panel = scmbench.Panel(load, pd.DataFrame({"temperature": load["m4"]}))
    mse = run(panel, OneByOne, protocol="event", buildings=1)["mse"].item()
    errors = (load["m3"] - load["m0"])["2024-01-22":].between_time("17:00", "19:00")
    assert mse == pytest.approx((errors**2).mean())


class ByArea(LastValue):
    """The load of the donors of the same use, for the building's area."""

    needs = Needs(facts=("floor_area", "use"))

    def prepare(self, panel):
        return sum(facts.get("floor_area", 0) for facts in panel.facts)

    def fit(self, training):
        use, donors = training.facts["use"], training.donor_facts
        self.areas = np.array([d["floor_area"] if d.get("use") == use else np.inf for d in donors])

    def predict(self, windows):
        assert self.shared == 1850.5
        return (windows.donors / self.areas).sum(axis=-1) * windows.facts["floor_area"]


FACTS = (
    "Site list\n\nMeter ID;use;floor_area\nM0;shop;1.200,5\nm1;shop;600\nm2;gym;50\nm3;gym;n/a\n"
)


def test_facts_from_an_untidy_file_reach_the_method(tmp_path):
    (tmp_path / "facts.csv").write_text(FACTS)
    load, options = frame(), {"facts": tmp_path / "facts.csv", "protocol": "event"}
    scores = run(load, ByArea, buildings="m0,m3,m4", **options)
    errors = (load["m1"] * 1200.5 / 600 - load["m0"])["2024-01-22":].between_time("17:00", "19:00")
    assert scores["mse"][0] == pytest.approx((errors**2).mean())
    assert scores["status"].tolist() == ["ok", "skipped", "skipped"]
    assert "needs the building's fact 'floor_area', and has only 'use'" in scores["reason"][1]


def test_a_cell_that_is_no_number_among_numbers_is_unknown_and_named(tmp_path, caplog):
    (tmp_path / "facts.csv").write_text("meter,built\nm0,1950\nm1,1898-1902\nm2,2001\n")
    built = scmbench.read(frame(), facts=tmp_path / "facts.csv").facts["built"]
    assert built.dropna().to_dict() == {"m0": 1950, "m2": 2001}
    assert "line 3" in caplog.text
    assert "'1898-1902' is no number" in caplog.text


def test_other_facts_are_other_data(tmp_path):
    def panel(area):
        return scmbench.Panel(frame(), facts=pd.DataFrame({"floor_area": [area]}, ["m0"]))

    run(panel(100), LastValue, buildings=1, out=tmp_path)
    run(frame(), LastValue, buildings=1, out=tmp_path, facts=panel(100.0).facts)
    with pytest.raises(InputError, match="What differs: data"):
        run(panel(101), LastValue, buildings=1, out=tmp_path)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("meter,area\nm0,10\nM0,20\n", "rows for 'm0' differ in 'area'"),
        ("meter,area\nx0,10\n", "none of its rows is of a meter"),
        ("use,area\nshop,10\n", "Name that column meter"),
        ("meter\nm0\n", "holds no facts"),
    ],
)
def test_facts_that_cannot_be_trusted_are_refused(tmp_path, text, advice):
    (tmp_path / "facts.csv").write_text(text)
    with pytest.raises(InputError, match=f"facts.csv.*{advice}"):
        scmbench.read(frame(), facts=tmp_path / "facts.csv")


def test_the_versions_of_a_plugins_libraries_are_recorded(tmp_path):
    import openpyxl
    import psutil

    (tmp_path / "mine.py").write_text(
        "import scmbench\nfrom support import LastValue\n"
        "class Mine(LastValue):\n    def fit(self, training): import psutil\n"
        "@scmbench.hookimpl\ndef scmbench_methods(): return [Mine]\n"
    )
    (tmp_path / "metric.py").write_text(
        "import openpyxl, scmbench\n@scmbench.hookimpl\n"
        "def scmbench_metrics(): return [scmbench.Metric('one', lambda *_: 1)]\n"
    )
    plugins = [tmp_path / "mine.py", tmp_path / "metric.py"]
    run(frame(), "last-value", plugin=plugins, buildings=1, out=tmp_path / "out")
    versions = json.loads((tmp_path / "out/run.json").read_text())["versions"]
    assert (versions["psutil"], versions["openpyxl"]) == (psutil.__version__, openpyxl.__version__)
