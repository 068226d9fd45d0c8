import json

import pytest
from support import LastValue, frame, run

import scmbench
from scmbench.cli import main

SHARES_AND_DATES = [
    ("60,10,30", 432, 504),
    ((0.5, 0.25, 0.25), 360, 540),
    ("70%,10%,20%", 504, 576),
    ("2024-03-11,2024-03-21", 240, 480),
    ("2024-03-11 06:00,2024-03-30T02:00+02:00", 246, 696),
]


@pytest.mark.parametrize(("split", "train", "validation"), SHARES_AND_DATES)
def test_the_rows_are_cut_where_it_says(split, train, validation):
    data, seen = frame(start="2024-03-01", tz="Europe/London"), set()

    class Counting(LastValue):
        def fit(self, training):
            seen.add((training.n_train, len(training.load)))

    scores = run(data, Counting, buildings=1, protocol="one-step", split=split)
    assert seen == {(train, validation)}
    assert scores["mse"].item() == pytest.approx((data["m0"].diff()[validation:] ** 2).mean())


@pytest.mark.parametrize(
    ("split", "problem"),
    [
        ("60,30", "not understood"),
        ("01/02/2024,03/02/2024", "not understood"),
        ("60,10,20", "add up to 90"),
        ("70,0,30", "no validation rows"),
        ("2024-01-20,2024-01-10", "swap the two"),
        ("2023-01-01,2024-01-10", "no training rows in data from 2024-01-01 to 2024-01-30"),
        ("2025-01-10,2025-01-20", "no test rows"),
        ("2024-01-10,2024-13-01", "2024-13-01 is not a date"),
        ("2024-01-10,2024-01-20T00:00Z", "no time zone"),
    ],
)
def test_a_bad_split_is_refused(split, problem):
    with pytest.raises(scmbench.InputError, match=f"--split .*{problem}"):
        run(frame(), LastValue, split=split)


def test_a_config_may_give_dates_and_the_command_repeats_them(tmp_path):
    frame().to_csv(tmp_path / "meters.csv")
    config = tmp_path / "run.toml"
    config.write_text(
        'data = "meters.csv"\nsplit = [2024-01-11, 2024-01-21]\nmethods = "scm-s1"\n'
        'reference = "none"\nmlflow = false\njobs = 0\nout = "out"\n'
    )
    assert main(["run", "--config", str(config)]) == 0
    stored = json.loads((tmp_path / "out/run.json").read_text())
    assert stored["task"]["split"] == {"train": 240, "validation": 480, "rows": 720}
    assert "--split 2024-01-11,2024-01-21" in stored["methods"]["scm-s1"]["command"]
    assert main(["run", "--config", str(config), "--split", "60,10,30"]) == 2
