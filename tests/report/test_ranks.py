"""Ranks by mean MSE and by skill, where one building dwarfs the rest."""

import pandas as pd
import pytest
from report import toys
from report.toys import Flat, Zero, run

import scmbench
from scmbench.cli import main

DATA = toys.meters(n=8).assign(m7=lambda table: 100 * table["m7"])


class Campus(Zero):
    """Right for the large building alone."""

    name = "campus"
    pretrained = True

    def fit(self, training):
        self.level = 150 * (training.building == "m7")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), [Flat, Campus, Zero], DATA, reference="zero")


def test_skill_gives_each_building_an_equal_say(folder):
    by_mse, by_skill = (scmbench.leaderboard(folder, rank_by=by) for by in ("mse", "skill"))
    assert by_mse["method"].tolist() == ["campus", "flat", "zero"]
    assert by_skill["method"].tolist() == ["flat", "campus", "zero"]
    assert by_skill["rank"].tolist() == [1, 2, 3]
    load = toys.event_load(DATA)
    flat, zero = (((load - level) ** 2).mean().prod() ** (1 / 8) for level in (1, 0))
    assert by_skill["gap"].iloc[-1] == pytest.approx(zero - flat)
    assert not by_skill["tied_with_best"].iloc[-1]
    assert by_mse["tied_with_best"].iloc[1]


def test_skill_needs_no_reference(tmp_path):
    run(tmp_path, [Campus, Flat], DATA, rank_by="skill")
    assert pd.read_csv(tmp_path / "leaderboard.csv")["method"].tolist() == ["flat", "campus"]


def test_a_mean_that_few_buildings_carry_is_flagged(folder, tmp_path, capsys):
    warning = "1 of 8 buildings carries"
    even = run(tmp_path / "even", [Flat, Zero], toys.meters(n=8))
    for runs, by, warned in [(folder, "mse", True), (folder, "skill", False), (even, "mse", False)]:
        assert main(["leaderboard", str(runs), "--out", str(tmp_path), "--rank-by", by]) == 0
        views = [(tmp_path / name).read_text() for name in ("leaderboard.md", "index.html")]
        for text in (capsys.readouterr().out, *views):
            assert (warning in text) == warned


def test_a_pretrained_method_is_marked(folder):
    table = scmbench.leaderboard(folder).set_index("method")
    assert table["pretrained"].to_dict() == {"campus": True, "flat": False, "zero": False}
    assert "may have seen public meter data: campus." in (folder / "leaderboard.md").read_text()


def test_an_unknown_order_is_refused(folder):
    with pytest.raises(scmbench.InputError, match="give mse or skill"):
        scmbench.leaderboard(folder, rank_by="mae")
