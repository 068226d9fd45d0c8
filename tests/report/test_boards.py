import shutil

import numpy as np
import pandas as pd
import pytest
from report import toys
from report.toys import Flat, Last, Noisy, Peeking, Picky, Unable, Zero, run

import scmbench
from scmbench.cli import main


def read(out, name="leaderboard.md"):
    return (out / name).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run(tmp_path_factory.mktemp("base"), [Flat, Zero], reference="zero")


def test_two_runs_merge_into_one_table_that_matches_the_readings(base, tmp_path):
    other = run(tmp_path / "other", [Last, Zero], reference="zero", protocol="one-step,event")
    table = scmbench.leaderboard([base, other]).query("protocol == 'event'").set_index("method")
    assert sorted(table.index) == ["flat", "last", "zero"]
    assert table["board"].nunique() == 1

    load = toys.event_load(toys.meters())
    mse, reference = ((load - 1) ** 2).mean(), (load**2).mean()
    totals = (1 - load).groupby(load.index.date).sum()
    expected = {
        "rank": 1,
        "mse": mse.mean(),
        "std": mse.std(),
        "diff_pct": 100 * (1 - mse.mean() / reference.mean()),
        "bias": 1 - load.mean(axis=None),
        "skill": 1 - (mse / reference).prod() ** (1 / 3),
        "event_mae": totals.abs().mean(axis=None),
        "portfolio_mae_kwh": totals.sum(axis=1).abs().mean(),
    }
    assert table.loc["flat", list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "what"),
    [
        ({"data": toys.meters(seed=1)}, "the data"),
        ({"buildings": 2}, "the buildings (3 against 2; only one has m2)"),
        ({"event_window": "16:00-19:00"}, "the windows (6 events of 3 h from 17:00 against"),
    ],
)
def test_runs_that_cannot_be_compared_are_ranked_apart(base, tmp_path, options, what):
    other = run(tmp_path / "other", [Last], **options)
    table = scmbench.leaderboard([base, other], out=tmp_path / "out")
    ranks = [dict(zip(b["method"], b["rank"], strict=True)) for _, b in table.groupby("board")]
    assert sorted(ranks, key=len) == [{"last": 1}, {"flat": 1, "zero": 2}]
    assert f"What differs: {what}" in read(tmp_path / "out")
    assert ("Across 2 datasets" in read(tmp_path / "out")) == ("data" in options)


def test_variants_of_one_name_are_told_apart(base, tmp_path):
    tuned = run(tmp_path / "tuned", [Flat], params={"flat": {"level": 2}})
    seeded = run(tmp_path / "seeded", [Zero], seed=5)
    assert set(scmbench.leaderboard([base, tuned, seeded])["method"]) == {
        *("flat (level=1.0)", "flat (level=2.0)", "zero (seed 0)", "zero (seed 5)")
    }

    class Rewritten(Flat):
        name = "flat"

    table = scmbench.leaderboard([base, run(tmp_path / "rewritten", [Rewritten])])
    assert table["method"].str.startswith("flat (code ").sum() == 2


def test_equal_entries_collapse_unless_their_results_differ(base, tmp_path, monkeypatch):
    copy = shutil.copytree(base, tmp_path / "copy")
    assert list(scmbench.leaderboard([base, copy, base])["method"]) == ["flat", "zero"]
    monkeypatch.setattr(Flat, "predict", lambda self, windows: np.full(windows.shape, 9.0))
    table = scmbench.leaderboard([copy, run(tmp_path / "odd", [Flat])])
    assert list(table["method"]) == ["flat (run copy)", "zero", "flat (run odd)"]


def test_different_references_give_way_to_one_whatever_the_order(base, tmp_path):
    other = run(tmp_path / "other", [Last], reference="last")
    table = scmbench.leaderboard([base, other], out=tmp_path / "out")
    pd.testing.assert_frame_equal(table, scmbench.leaderboard([other, base]))
    assert list(table.query("skill == 0 and diff_pct == 0")["method"]) == ["last"]
    assert "different references: last and zero" in read(tmp_path / "out")


def test_the_same_data_counts_once_across_datasets(base, tmp_path):
    fewer = run(tmp_path / "fewer", [Flat, Zero], buildings=2)
    data = toys.meters(n=5, seed=1) * 2
    other = run(tmp_path / "other", [Flat, Zero, Last], data)
    longer = run(tmp_path / "longer", [Flat, Zero], toys.meters(seed=2), event_window="12:00-20:00")
    fewer_donors = run(tmp_path / "fewer-donors", [Flat, Zero], toys.meters()[["m0", "m1"]])
    scmbench.leaderboard([fewer, base, other, longer, fewer_donors], out=tmp_path / "out")
    overall = read(tmp_path / "out").partition("## Across 2 datasets, event")[2]
    loads = [toys.event_load(frame) for frame in (toys.meters(), data)]
    logs = [np.log(((load - 1) ** 2).mean() / (load**2).mean()).mean() for load in loads]
    assert f"| 1 | flat | {1 - np.exp(np.mean(logs)):.1%} " in overall
    assert "parameters and seed: last." in overall


def test_failed_skipped_and_leaked_methods_have_reasons_and_no_rank(tmp_path):
    methods = [Flat, Picky, Unable, Peeking]
    out = run(tmp_path / "run", methods, protocol="one-step,event", reference="unable")
    table = scmbench.leaderboard(out).query("protocol == 'event'").set_index("method")
    statuses = {"flat": "ok", "peeking": "leaked", "picky": "failed", "unable": "skipped"}
    assert table["status"].to_dict() == statuses
    assert list(table.dropna(subset=["rank", "mse"], how="all").index) == ["flat"]
    assert "on 1 of 3 buildings: RuntimeError: not this one" in read(out)
    assert "the reference, unable, is not ranked" in read(out)

    # Leaving out the protocol that showed the leak does not clear it.
    quiet = run(tmp_path / "quiet", [Peeking], buildings=2)
    assert list(scmbench.leaderboard(quiet)["status"]) == ["ok"]
    both = scmbench.leaderboard([quiet, out])
    assert set(both.query("method == 'peeking'")["status"]) == {"leaked"}


def test_a_leak_under_one_setting_spares_another(tmp_path):
    class Switched(Peeking):
        peeks: bool = False

        def predict(self, windows):
            return (Peeking if self.peeks else Flat).predict(self, windows)

    runs = [
        run(tmp_path / f"{on}", [Switched], protocol="one-step", params={"peeking": {"peeks": on}})
        for on in (False, True)
    ]
    assert list(scmbench.leaderboard(runs)["status"]) == ["ok", "leaked"]


def test_a_repeated_method_scores_the_mean_of_its_repeats(tmp_path):
    out = run(tmp_path, [Noisy])
    rows = pd.concat(map(pd.read_parquet, (out / "predictions").iterdir()))
    assert rows.groupby("repeat")["baseline"].mean().nunique() == 2
    mse = ((rows["baseline"] - rows["actual"]) ** 2).mean()
    assert scmbench.leaderboard(out)["mse"].item() == pytest.approx(mse)


def test_simulated_data_is_labelled_in_every_file(base, tmp_path):
    out = run(tmp_path / "run", [Flat], scmbench.Panel(toys.meters(), simulated="homes"))
    for name in ("index.html", "leaderboard.md", "leaderboard.csv", "leaderboard.tex"):
        assert "(simulated homes)" in read(out, name)
        assert "(simulated homes)" not in read(base, name)
    assert scmbench.leaderboard([base, out])["simulated"].all()


def test_the_command_writes_four_files_and_spares_a_run_its_page(base, tmp_path, capsys):
    other = run(tmp_path / "other", [Last])
    assert main(["leaderboard", str(base), str(other), "--out", str(tmp_path / "out")]) == 0
    assert "flat has the lowest error over events." in capsys.readouterr().out
    names = sorted(file.name for file in (tmp_path / "out").iterdir())
    assert names == ["index.html", "leaderboard.csv", "leaderboard.md", "leaderboard.tex"]

    before = read(other, "index.html")
    for runs in ([base], [base, other]):
        assert main(["leaderboard", *map(str, runs), "--out", str(other)]) == 2
        assert "Choose another --out" in capsys.readouterr().err
    assert read(other, "index.html") == before


def test_no_folder_is_an_error():
    with pytest.raises(scmbench.InputError, match="at least one run"):
        scmbench.leaderboard([])
