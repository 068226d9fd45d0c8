"""The layout file, and `inspect`'s account of a layout."""

import pandas as pd
import pytest
from data.samples import table

import scmbench
from scmbench.benchmark.options import read_config
from scmbench.cli import main
from scmbench.reading.context.events import read_events
from scmbench.reading.context.participants import read_participants
from scmbench.reading.options import ReadOptions

ODD = ["notes", "more", "A B C D", "15~01~24_0100 x 500 ok", "15~01~24_0200 x off ok"]
ODD += ["15~01~24_0300 x 250 L3", "15~01~24_0100 y 100 ok", "15~01~24_0200 y 0 ok"]
ODD += ["15~01~24_0300 y 50 ok"]
LAYOUT = """
header_line = 3
delimiter = " "
time_format = "%d~%m~%y_%H%M"
stamps = "end"
clock = "UTC+1"
gaps = ["off"]
meter = "shop"
[columns]
A = "time"
B = "channel"
C = { role = "import", unit = "Wh", factor = 10 }
D = "quality"
[rows]
x = "import"
y = "export"
[marks]
L3 = "estimated"
"""


@pytest.mark.parametrize(
    "saved",
    [
        LAYOUT.encode(),
        LAYOUT.replace("\n", "\r\n").encode("utf-16"),
        LAYOUT.replace('"end"', "\u201cEnd\u201d").encode("cp1252"),
    ],
    ids=["plain", "utf-16", "curly quotes"],
)
def test_a_few_lines_read_a_table_that_nothing_else_can(save, read, saved):
    with pytest.raises(scmbench.InputError, match="--layout"):
        read(ODD)
    panel = read(ODD, layout=save(saved, "odd.toml"))
    assert panel.index[0] == pd.Timestamp("2024-01-14 23:00Z")
    assert panel.load["shop"].fillna(-1).tolist() == [4, -1, 2]
    assert panel.estimated["shop"].tolist() == [False, False, True]


def test_a_refused_file_shows_and_saves_its_layout_with_the_guess_left_open(save, tmp_path, capsys):
    data, layout = str(save(table("time,Usage,Load", "1,2", "3,5"))), tmp_path / "site.toml"
    assert main(["inspect", data, "--save-layout", str(layout)]) == 2
    assert "guess: 'Usage' and 'Load' may measure the same thing" in capsys.readouterr().out
    with pytest.raises(scmbench.InputError, match="same thing"):
        scmbench.read(data, layout=layout)
    edited = layout.read_text().replace('# "', '"').replace('"ignore"', '"import"')
    layout.write_text(edited)
    assert scmbench.read(data, layout=layout).load["site"].tolist() == [3, 8]
    with pytest.raises(scmbench.InputError, match="may hold your edits"):
        scmbench.inspect(data, layout=layout, save_layout=layout)
    assert layout.read_text() == edited


def test_a_saved_layout_does_not_carry_one_files_meter_to_another(save, tmp_path):
    one, other = (save([f"Meter number,{n}", *table("time,kWh", n, n)], f"{n}.csv") for n in (1, 2))
    scmbench.inspect(one, save_layout=tmp_path / "one.toml")
    assert list(scmbench.read([one, other], layout=tmp_path / "one.toml").load) == ["1", "2"]


def test_files_that_differ_get_a_section_each(save, tmp_path):
    save(table("time,id,kWh", "a,1.5", "a,2.5"), "in/a.csv")
    save(["time;id;kWh", "2024-01-15 00:00;b;3,5", "2024-01-15 01:00;b;4,5"], "in/b.csv")
    scmbench.inspect(tmp_path / "in", save_layout=tmp_path / "both.toml")
    load = scmbench.read(tmp_path / "in", layout=tmp_path / "both.toml").load
    assert load.sum().to_dict() == {"a": 4, "b": 8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('decimals = "comma"', "Did you mean 'decimal'"),
        ('[columns]\nkWh = "inport"', "'kWh': role = 'inport'.*'import'"),
        ('[columns]\nkWj = "export"', "Did you mean 'kWh'"),
        ('[columns]\nkWh = "import"\nstamps = "end"', r"above \[columns\]"),
        ("[columns]\nkWh = import", "line 2"),
        ('clock = "Mars"', "no time zone"),
        ("[columns]\nkWh = { factor = 0 }", "factor cannot be 0"),
    ],
)
def test_mistakes_name_the_place(save, read, text, message):
    with pytest.raises(scmbench.InputError, match=f"bad.toml.*{message}"):
        read(table("time,kWh", 1, 2), layout=save(text, "bad.toml"))


def test_sections_for_the_other_files(save):
    layout = """
    [events]
    date_order = "mdy"
    clock = "UTC"
    columns = { Qa = "time", Qb = "end", Qc = "meter" }
    [participants.columns]
    Qb = "meter"
    [weather.columns]
    Qa = { role = "temperature", unit = "F" }
    """
    options = ReadOptions(layout=save(layout, "all.toml"))
    index = pd.date_range("2024-01-01", "2024-03-01", freq="h", tz="Europe/Paris")
    events = save(["Qc,Qa,Qb", "7,01/02/2024 17:00,01/02/2024 18:00"], "events.csv")
    [event] = read_events(events, index, options).itertuples()
    assert (event.start, event.meter) == (pd.Timestamp("2024-01-02 17:00Z"), "7")
    assert list(read_participants(save(["Qa,Qb", "x,7"], "who.csv"), options)["meter"]) == ["7"]
    weather = save(table("time,Qa", 32, 50), "weather.csv")
    panel = scmbench.read(save(table("time,kWh", 1, 2)), weather=weather, layout=options.layout)
    assert panel.weather["temperature"].tolist() == [0, 10]


def test_a_config_finds_its_layout_beside_it(save, tmp_path):
    config = read_config(save('layout = "site.toml"', "runs/run.toml"))
    assert config["layout"] == tmp_path / "runs/site.toml"


def test_a_section_for_files_matches_by_any_tail_of_the_path(save):
    data = save(table("time,kWh", 1, 2), "in/Site.csv")
    layout = save('[files."in/site.*"]\nstamps = "end"', "a.toml")
    assert scmbench.read(data, layout=layout).index[0].hour == 23
    with pytest.raises(scmbench.InputError, match="no file is named"):
        scmbench.read(data, layout=save('[files."other.csv"]\nstamps = "end"', "b.toml"))
