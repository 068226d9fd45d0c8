"""From each released format to the next. Files are migrated as they are read, not in place."""

import json
from importlib.resources import files
from typing import Any

from scmbench.results.stored import Migration


def _run_gains_a_scoring_version(run: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had none: each method's `code` covered all of scmbench's source instead."""
    return run | {
        "scoring_version": 1,
        "later_versions": [],
        "methods": {
            name: entry | {"code_covers_harness": True}
            for name, entry in dict(run["methods"]).items()
        },
    }


def _run_gains_declarations(run: dict[str, Any]) -> dict[str, Any]:
    """Format 2 had only the protocols and metrics of its release, and did not describe them."""
    released = json.loads((files(__package__) / "undeclared.json").read_bytes())
    scored = run["task"]["windows"]
    protocols = {name: entry for name, entry in released["protocols"].items() if name in scored}
    return run | {"protocols": protocols, "metrics": released["metrics"]}


def _scores_gain_declarations(file: dict[str, Any]) -> dict[str, Any]:
    """Nor did format 1 of a file of scores."""
    return file | {"runs": [_run_gains_declarations(run) for run in file["runs"]]}


def _estimate_gains_a_version(estimate: dict[str, Any]) -> dict[str, Any]:
    """Format 1 did not say which meters were left out of the donors."""
    return estimate | {"estimating_version": 1, "left_out": {}}


def _estimate_gains_margins(estimate: dict[str, Any]) -> dict[str, Any]:
    """Format 2 took the hours next to an event as normal."""
    return estimate | {"margin_before": 0.0, "margin_after": 0.0, "notes": []}


def _estimate_gains_inputs(estimate: dict[str, Any]) -> dict[str, Any]:
    """Format 3 kept the flags that read the data, but not what they came to."""
    return estimate | {"inputs": None}


RUN: dict[int, Migration] = {1: _run_gains_a_scoring_version, 2: _run_gains_declarations}
SCORES: dict[int, Migration] = {1: _scores_gain_declarations}
ESTIMATE: dict[int, Migration] = {
    1: _estimate_gains_a_version,
    2: _estimate_gains_margins,
    3: _estimate_gains_inputs,
}
