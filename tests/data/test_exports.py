"""Layouts modelled on real exports, against values that were worked out apart from this code."""

import re
import shlex

import pandas as pd
import pytest

import scmbench


def options_of(flags):
    words = shlex.split(flags.replace("--cumulative", "--cumulative true"))
    return {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}


def read_as_told(path, options, may_ask):
    """Follow the refusal, where one is allowed."""
    try:
        return scmbench.read(path, **options), options
    except scmbench.InputError as error:
        told = re.search(r"reading is (--columns .*)\. Give", str(error))
        if not (may_ask and told):
            raise
    options |= options_of(told[1])
    return scmbench.read(path, **options), options


def test_exports_read_right_and_so_do_their_saved_layouts(real_data, tmp_path):
    cases = pd.read_csv(real_data / "exports/expected.csv", keep_default_na=False)
    assert len(cases) == 38
    for number, case in enumerate(cases.itertuples()):
        path = real_data / "exports" / case.file
        panel, options = read_as_told(path, options_of(case.flags), case.may_ask == "yes")
        load = panel.load
        assert load.shape == (case.intervals, case.meters), case.file
        assert [t.isoformat() for t in load.index[[0, -1]]] == [case.first, case.last], case.file
        assert load.to_numpy().sum() == pytest.approx(case.total_kwh, abs=1e-3), case.file
        if case.first_kwh:
            assert load.iloc[0, 0] == pytest.approx(float(case.first_kwh)), case.file
        if not case.file.startswith(("nem12", "duke")):
            layout = tmp_path / f"{number}.toml"
            scmbench.inspect(path, save_layout=layout, **options)
            again = scmbench.read(path, layout=layout, timezone=options.get("timezone"))
            pd.testing.assert_frame_equal(again.load, load, obj=case.file)


@pytest.mark.parametrize(
    ("file", "readings", "kwh"),
    [
        ("gb_two_customers_b.xml", [72, 72], [72, -18]),
        ("gb_net_later.xml", [72], [48 + 12]),
        ("gb_flow0_plus_reverse.xml", [72], [72 * 0.75]),
        ("gb_no_timeperiod.xml", [72], [72]),
        ("gb_chilled.xml", [72], [72]),
        ("gb_forecast.xml", [48], [48]),
        ("nem_forward.csv", [144], [144]),
        ("nem_revised", [240], [240]),
        ("nem_revised_length.csv", [288], [57.6]),
    ],
)
def test_edges_of_formats(real_data, file, readings, kwh):
    load = scmbench.read(real_data / "formats/edge" / file).load
    assert load.count().tolist() == readings
    assert load.sum().tolist() == pytest.approx(kwh)


def test_clocks_and_marks_of_formats(real_data):
    edge = real_data / "formats/edge"
    with pytest.raises(scmbench.InputError, match="maximum"):
        scmbench.read(edge / "gb_peak_demand.xml")
    assert scmbench.read(edge / "gb_rule_op1.xml").index[0].utcoffset() == pd.Timedelta(hours=-4)
    perth = scmbench.read(edge / "nem_wa.csv", clock="Australia/Perth").load
    assert perth.iloc[:, 0].idxmax() == pd.Timestamp("2024-03-04 17:00", tz="Australia/Perth")
    marks = scmbench.read(edge / "nem_substituted_event.csv").estimated
    assert marks.sum().tolist() == [48, 0]
    assert marks.loc["2024-05-15", "4000000001"].all()
    index = pd.date_range("2024-01-09", periods=3, freq="h", tz="Asia/Tokyo")
    panel = scmbench.read(
        pd.DataFrame({"m": 1.0}, index), weather=edge / "meteostat_no_wind.csv.gz"
    )
    assert panel.weather["temperature"].tolist() == [15, 16, 17]
