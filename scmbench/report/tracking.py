"""MLflow as a view of a run folder: one MLflow run for each method and protocol."""

from __future__ import annotations

import logging
import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from scmbench import parameters
from scmbench.benchmark import metrics
from scmbench.benchmark.runs import Run
from scmbench.benchmark.summary import summarise
from scmbench.errors import describe
from scmbench.fitting.verdict import TROUBLE
from scmbench.report.labels import data_label
from scmbench.results.manifest import Manifest
from scmbench.results.provenance import digest

log = logging.getLogger("scmbench")

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # MLflow's own defaults wait minutes for a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}


def log_to_mlflow(run: Run, scratch: Path) -> None:
    """Bring MLflow up to date with the folder. The folder is complete, so trouble only warns."""
    folder = run.folder.path
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    uri = os.environ.get("MLFLOW_TRACKING_URI") or _sqlite(folder / "mlflow.db")
    shown = re.sub(r"//[^/]*@", "//", uri)  # without a password
    remote = uri.startswith(("http", "databricks"))
    try:
        from mlflow import MlflowClient

        if uri == _sqlite(folder / "mlflow.db") and not (folder / "mlflow.db").exists():
            # Made aside, since a kill during MLflow's migrations leaves a database it cannot open.
            MlflowClient(_sqlite(scratch / "mlflow.db")).search_experiments()
            (folder / "mlflow.db.new").write_bytes((scratch / "mlflow.db").read_bytes())
            (folder / "mlflow.db.new").replace(folder / "mlflow.db")
        client = MlflowClient(uri)
        artifacts = None if remote else (folder.resolve() / "mlartifacts").as_uri()
        _sync(client, _experiment(client, run.manifest, artifacts), run)
    except Exception as error:
        log.warning(
            "MLflow at %s was not updated (%s). The run folder is complete; repeat the command "
            "to log it.",
            shown,
            describe(error).replace(uri, shown),
        )
        return
    opener = shown if remote else f"mlflow ui --backend-store-uri {shlex.quote(shown)}"
    log.info("MLflow: %s", opener)


def _sqlite(path: Path) -> str:
    return "sqlite:///" + re.sub(r"[%?#]", lambda m: quote(m[0]), path.resolve().as_posix())


def _experiment(client: Any, manifest: Manifest, artifacts: str | None) -> str:
    """Runs that can be compared share an experiment."""
    task = digest(manifest.task.model_dump() | {"seed": None})[:8]
    name = f"scmbench {data_label(manifest.data.name, manifest.data.simulated)[-200:]} {task}"
    if found := client.get_experiment_by_name(name):
        return str(found.experiment_id)
    return str(client.create_experiment(name, artifact_location=artifacts))


def _sync(client: Any, experiment: str, ours: Run) -> None:
    from mlflow.entities import Metric, Param

    tagged = f"tags.`scmbench.run` = '{ours.manifest.id}'"
    logged = {
        run.data.tags["scmbench.content"]: run
        for run in client.search_runs([experiment], tagged, max_results=10_000)
    }
    for tags, params, values in _entries(ours):
        content = digest([tags, params, values])
        run = logged.pop(content, None) or client.create_run(
            experiment,
            tags=tags | {"scmbench.run": ours.manifest.id, "scmbench.content": content},
            run_name=f"{tags['method']} ({tags['protocol']})",
        )
        if run.info.status != "RUNNING":
            continue
        # The fixed time stamp makes it harmless to log again what a killed run had begun.
        client.log_batch(
            run.info.run_id,
            metrics=[Metric(key, value, run.info.start_time, step) for key, value, step in values],
            params=[Param(_key(name), value[:500]) for name, value in params.items()],
        )
        troubled = tags["status"] in TROUBLE
        client.set_terminated(run.info.run_id, "FAILED" if troubled else "FINISHED")
    for outdated in logged.values():
        client.delete_run(outdated.info.run_id)


def _entries(
    run: Run,
) -> Iterator[tuple[dict[str, str], dict[str, str], list[tuple[str, float, int]]]]:
    """The tags, parameters and metrics, as (key, value, step), of each MLflow run."""
    manifest, scores, seconds, task = run.manifest, run.scores, run.seconds, run.manifest.task
    place = {building: n for n, building in enumerate(task.buildings)}
    by_entry = dict(list(scores.groupby(["method", "protocol"])))
    for protocol in task.windows:
        summary = summarise(scores, protocol, manifest.reference, len(place))
        for method, row in summary.to_dict("index").items():
            entry = manifest.methods[str(method)]
            values = [(name, row[name], 0) for name in (*metrics.COLUMNS, "diff_pct")]
            values += [(f"mse_{name}", row[name], 0) for name in ("min", "max", "std")]
            values.append(("seconds", seconds[protocol].to_dict()[method], 0))
            own = by_entry[method, protocol]
            for name in ("mse", "diff_pct"):
                for building, value in zip(own["building"], own[name], strict=True):
                    values.append((f"{name}/{_key(building)}", value, 0))
                    values.append((f"{name}_by_building", value, place[building]))
            tags = {"method": str(method), "protocol": protocol, "status": row["status"]}
            params = {name: parameters.spell(value) for name, value in entry.params.items()}
            params |= {"method": str(method), "protocol": protocol, "seed": str(task.seed)}
            tags |= {
                name: getattr(entry, name)[:5000]
                for name in ("family", "plugin", "version", "code")
            }
            tags |= {"reason": row["reason"], "reference": str(manifest.reference)}
            tags |= {"pretrained": "true"} if entry.pretrained else {}
            yield tags, params, [(k, float(v), step) for k, v, step in values if np.isfinite(v)]


def _key(name: str) -> str:
    """MLflow refuses most punctuation in keys. A changed name gets a suffix to stay distinct."""
    safe = re.sub(r"[^\w\- ]", "_", name)[:200]
    return name if name and safe == name else f"{safe}_{digest(name)[:6]}"
