"""Settling as one goes: revisions with their causes, and a folder that loses nothing."""

import json
import os
import shutil
import zipfile
from dataclasses import replace
from functools import cache
from importlib import metadata
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
from released.stored import contents
from support import LastValue, estimate, events_at, frame

from scmbench import InputError
from scmbench.api import estimate as api
from scmbench.cli import main
from scmbench.results import staging
from scmbench.results.estimate_folder import EstimateFolder

DATA = frame(18, 3).round(3)
EVENTS = events_at("2024-01-16 17:00", "2024-01-17 17:00")
IN_EVENT, BEFORE_NOTICE = "2024-01-16 18:00", "2024-01-16 15:00"
VERSION = cache(metadata.version)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("scmbench.results.provenance.version", VERSION)


def settle(data=DATA, events=EVENTS, **options):
    defaults = {"method": LastValue, "fit": "before", "out": "out"}
    return estimate(data, events, ["m0"], **defaults | options)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    settle(out=(out := tmp_path_factory.mktemp("first")))
    return out


@pytest.fixture
def out(first_run, here):
    return Path(shutil.copytree(first_run, "out"))


def plus(kwh, when, meter="m0", data=DATA):
    data = data.copy()
    data.loc[when, meter] += kwh
    return data


def correction(kwh, when=IN_EVENT):
    return pd.DataFrame({"meter": ["m0"], "timestamp": [when], "kwh": [kwh]})


def test_corrections_revise_a_folder_that_was_fitted_on_all_and_other_data_does_not():
    settle(fit="all")
    fix = correction(DATA["m0"][IN_EVENT] + 1)
    with pytest.raises(InputError, match=r"What differs: the data\. 2 settled rows would"):
        settle(plus(1, "2024-01-17 18:00"), fit="all", corrections=fix)
    [change] = settle(fit="all", corrections=fix).revisions.to_dict("records")
    assert change["delivered_kwh"] - change["delivered_kwh_was"] == pytest.approx(-1)
    assert change["cause"] == "the meter's readings in the event were corrected"


def test_forgotten_corrections_undo_nothing_unless_the_data_now_has_them(out):
    settle(corrections=correction(DATA["m0"][IN_EVENT] + 1))
    with pytest.raises(InputError, match=r"--corrections \(it no longer replaces 1 of"):
        settle()
    assert len(settle(plus(1, IN_EVENT)).revisions) == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": plus(1, BEFORE_NOTICE)}, "the meter's readings outside the event were corrected"),
        ({"events": EVENTS.assign(status=["Cancelled", ""])}, "the schedule changed"),
        ({"events": EVENTS[1:], "restate": True}, "the schedule changed"),
    ],
)
def test_each_revision_has_its_cause(out, change, cause):
    assert settle(**change).revisions["cause"].tolist() == [cause]


def test_later_readings_that_doubt_a_row_are_named_as_the_cause(monkeypatch):
    def with_a_verdict(**verdict):
        def settled(*arguments):
            result = real(*arguments)
            about = result.about | {"notes": ["found while settling"]}
            return replace(result, delivered=result.delivered.assign(**verdict), about=about)

        monkeypatch.setattr(api, "settle", settled)

    real = api.settle
    with_a_verdict(status="ok", final=False)
    settle(DATA[:"2024-01-16 19:00"], EVENTS[:1])
    with_a_verdict(status="suspect", final=True)
    assert settle(DATA, EVENTS[:1]).revisions["cause"].tolist() == [
        "later readings doubted the row"
    ]
    assert json.loads(Path("out/estimate.json").read_text())["notes"] == ["found while settling"]


def test_readings_that_first_arrive_rounding_and_another_offset_revise_nothing():
    data, events = DATA.tz_localize("UTC"), EVENTS.apply(lambda times: times.dt.tz_localize("UTC"))
    events = pd.concat([events, events[1:] + pd.Timedelta(days=1)])
    settle(data[:"2024-01-17 18:00"], events)
    result = settle(data.astype("float32").tz_convert("Europe/Paris"), events)
    assert result.delivered["delivered_kwh"].notna().all()
    assert result.revisions.empty


def test_a_run_that_changes_nothing_leaves_the_folder_as_it_was(out):
    before = contents(out, "*.csv")
    settle()
    assert contents(out, "*.csv") == before
    assert not list(out.glob("*/"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"unit": "Wh"}, "--unit"),
        ({"data": DATA["2024-01-13":]}, "the data's span"),
    ],
)
def test_changed_settings_restate_only_when_asked(out, change, named):
    before = contents(out)
    with pytest.raises(InputError, match=f"differs: {named}.* 2 settled rows would .*--restate"):
        settle(**change)
    assert contents(out) == before
    assert settle(**change, restate=True).revisions["cause"].str.contains(named).sum() == 2


def test_holidays_weather_and_zone_count_by_their_content(out):
    Path("days.csv").write_text("day\n2024-01-09\n")
    weather = DATA[["m1"]].set_axis(["temperature"], axis="columns")
    options = {"holidays": "days.csv", "weather": weather, "timezone": "Europe/Paris"}
    assert settle(**options).revisions.empty  # The method reads none of them.
    Path("days.csv").write_text("day\n2024-01-10\n")
    with pytest.raises(InputError, match=r"What differs: --holidays, --weather\. 1 settled row "):
        settle(plus(1, IN_EVENT), **options | {"weather": weather + 1})


def test_the_command_keeps_a_folders_method_and_takes_a_donors_correction(capsys):
    DATA.to_csv("data.csv")
    Path("events.csv").write_text(EVENTS.to_csv(index=False))
    Path("who.csv").write_text("meter\nm0\n")
    Path("fixes").mkdir()
    Path("fixes/fix.csv").write_text(correction(2).assign(meter="m1").to_csv(index=False))
    command = "estimate --data data.csv --events events.csv --participants who.csv --jobs 0"
    command += " --no-placebo --fit before --out out"
    main(f"{command} --method scm-s1".split())
    main(f"{command} --corrections fixes".split())
    assert "replaced 1 reading" in capsys.readouterr().err
    assert EstimateFolder(Path("out")).record().method == "scm-s1"
    assert set(pd.read_csv("out/revisions.csv")["cause"]) == {"donors' readings changed or arrived"}


def test_edits_are_saved_and_never_taken_for_what_was_settled(out):
    paid = (out / "delivered.csv").read_bytes()
    edited = [file for file in out.glob("[!.]*") if file.name != "ledger.zip"]
    for file in edited:
        file.write_text(f"invoice 17;{file.name}")
    [change] = settle(plus(1, IN_EVENT)).revisions.to_dict("records")
    assert change["actual_kwh"] - change["actual_kwh_was"] == pytest.approx(1)
    for file in edited:
        assert (out / "edited/1" / file.name).read_text() == f"invoice 17;{file.name}"
    assert (out / "superseded/1/delivered.csv").read_bytes() == paid


def test_a_damaged_ledger_is_kept_and_made_anew(out):
    (out / "ledger.zip").write_text("oops")
    assert len(settle(plus(1, IN_EVENT)).revisions) == 1
    assert (out / "superseded/1/ledger.zip").read_text() == "oops"


def test_a_file_of_the_users_own_keeps_its_name(out):
    (out / "replaced_readings.csv").write_text("mine")
    with pytest.raises(InputError, match=r"replaced_readings\.csv: scmbench did not write this"):
        settle(corrections=correction(2))


WRITES = [
    (Path, "write_bytes"),
    (Path, "replace"),
    (zipfile.ZipFile, "writestr"),
    (shutil, "copyfile"),
    (shutil, "rmtree"),
    (os, "fsync"),
]


def failing(function, is_full):
    def write(*arguments):
        if is_full(*arguments):
            raise OSError(28, "No space left on device")
        return function(*arguments)

    return write


def test_a_failure_at_any_write_loses_nothing(out, monkeypatch):
    """The writing alone is repeated, with what one real run gave it."""
    (out / "index.html").write_text("my remarks")
    start, calls = Path(shutil.copytree(out, "start")), []
    write = api.Succession.write
    monkeypatch.setattr(api.Succession, "write", lambda _, *given: calls.append(given))
    settle(plus(1, IN_EVENT))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    [(record, evidence, tables, files)] = calls
    tables = {name: tables[name] for name in ("delivered", "revisions")}
    unchanged = EstimateFolder(out).take_over(Path("scratch"))

    def run(fail_at=None):
        shutil.rmtree("scratch", ignore_errors=True)
        with monkeypatch.context() as patch:
            steps = count()
            for owner, name in WRITES:
                patch.setattr(
                    owner, name, failing(getattr(owner, name), lambda *_: next(steps) == fail_at)
                )
            write(unchanged, record, evidence, tables, files)

    run()
    whole, before = contents(out), contents(start)
    for step in count():
        shutil.rmtree(out)
        shutil.copytree(start, out)
        try:
            run(fail_at=step)
            break
        except OSError:
            if not (out / staging.UNFINISHED).exists():
                assert contents(out) == before
                continue
        with pytest.raises(InputError, match="cut short"):
            EstimateFolder(out).record()
        staging.finish(out)
        assert contents(out) == whole
    assert step > 30


def test_a_rerun_finishes_a_write_that_was_cut_short(out, monkeypatch):
    with monkeypatch.context() as patch:
        full = failing(Path.replace, lambda _, target: target == out / "portfolio.csv")
        patch.setattr(Path, "replace", full)
        with pytest.raises(InputError, match="No space left"):
            settle(plus(1, IN_EVENT))
    (out / "portfolio.csv").write_text("edited meanwhile")
    assert settle(plus(2, IN_EVENT)).revisions["revision"].tolist() == [1, 2]
    assert (out / "edited/1/portfolio.csv").read_text() == "edited meanwhile"
