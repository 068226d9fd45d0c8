"""Stored results outlive edits to the harness, so an edit that moves a figure must say so."""

import json

import pinned
import pytest

from scmbench.benchmark.scoring import SCORING_VERSION
from scmbench.estimation.predicting import ESTIMATING_VERSION


@pytest.mark.parametrize(
    ("work", "version"), [("scoring", SCORING_VERSION), ("estimating", ESTIMATING_VERSION)]
)
def test_figures_move_only_with_their_version(work, version):
    expected = json.loads(pinned.FILE.read_text())[work]
    assert version == expected["version"], "Pin the new version: python tests/pinned.py"
    advice = f"If this change is meant, raise {work.upper()}_VERSION."
    assert getattr(pinned, work)() == pytest.approx(expected["figures"], rel=1e-8), advice
