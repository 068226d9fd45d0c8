"""A program written against a release keeps working: its names, arguments and flags remain."""

import json
from pathlib import Path

import pytest
from released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda file: file.parent.name)
def released(request):
    return json.loads(request.param.read_text())


def test_every_name_is_still_public(released, today):
    assert set(released["names"]) <= set(today["names"])


@pytest.mark.parametrize("part", ["members", "flags"])
def test_every_member_and_flag_is_still_there(released, today, part):
    for owner, names in released[part].items():
        assert set(names) <= set(today[part][owner]), owner


def test_every_call_still_binds_with_the_same_defaults(released, today):
    for name, old in released["calls"].items():
        new = today["calls"][name]
        # An argument that was required may have gained a default.
        needed = {each for each in old["positional"] if "=" not in each}
        positional = [
            bare if (bare := p.partition("=")[0]) in needed else p for p in new["positional"]
        ]
        assert positional[: len(old["positional"])] == old["positional"], name
        before, now = {*old["positional"], *old["other"]}, {*positional, *new["other"]}
        assert before <= now, name
        required = [added for added in now - before if "=" not in added and "*" not in added]
        assert not required, name


def test_every_method_keeps_its_family_and_parameters(released, today):
    for name, old in released["methods"].items():
        assert today["methods"][name]["family"] == old["family"], name
        assert set(old["parameters"]) <= set(today["methods"][name]["parameters"]), name
