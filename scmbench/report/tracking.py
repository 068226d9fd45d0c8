"""MLflow as a view of a run folder: one MLflow run for each method and protocol."""

from __future__ import annotations

import logging
import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from scmbench.base import child
from scmbench.benchmark.run import Run
from scmbench.benchmark.summary import is_summarised, summarise
from scmbench.contract import parameters
from scmbench.fitting.verdict import TROUBLE
from scmbench.report.labels import data_label
from scmbench.report.mlflow_store import MlflowRun, Store, Update, Value, sqlite_uri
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


class Tracker:
    """MLflow takes seconds to open, so a process of its own does that while the jobs run."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        uri = os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(folder / "mlflow.db")
        experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME")
        self._store = Store(uri, folder.resolve(), scratch, experiment)
        self._process = child.start(Store.__module__, _ENVIRONMENT | os.environ)
        self._send(self._store)

    @contextmanager
    def logging(self, run: Run) -> Iterator[None]:
        """Update MLflow during this block. The folder is complete, so trouble only warns."""
        self._send(Update(_experiment(run.manifest), run.manifest.id, list(_mlflow_runs(run))))
        yield
        try:
            trouble = child.receive(self._process)
        except EOFError:
            trouble = f"its process died with exit code {self._process.wait()}"
        uri = self._store.uri
        shown = re.sub(r"//[^/]*@", "//", uri)  # without a password
        if trouble:
            advice = "repeat the command to log it"
            if uri.startswith("databricks") and not self._store.experiment:
                advice = (
                    f"set MLFLOW_EXPERIMENT_NAME to a path such as /Shared/scmbench, and {advice}"
                )
            log.warning(
                "MLflow at %s was not updated (%s). The run folder is complete; %s.",
                shown,
                trouble.replace(uri, shown),
                advice,
            )
        elif self._store.remote:
            log.info("MLflow: %s", shown)
        else:
            log.info("MLflow: mlflow ui --backend-store-uri %s", shlex.quote(shown))

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _send(self, message: object) -> None:
        with suppress(OSError):  # The lack of an answer will show that it has died.
            child.send(self._process, message)


def _experiment(manifest: Manifest) -> str:
    """Runs that can be compared share an experiment."""
    task = digest(manifest.task.model_dump() | {"seed": None})[:8]
    return f"scmbench {data_label(manifest.data.name, manifest.data.simulated)[-200:]} {task}"


def _mlflow_runs(run: Run) -> Iterator[MlflowRun]:
    manifest, scores, seconds, task = run.manifest, run.scores, run.seconds, run.manifest.task
    place = {building: n for n, building in enumerate(task.buildings)}
    metrics = list(filter(is_summarised, manifest.metrics))
    by_entry = dict(list(scores.groupby(["method", "protocol"])))
    for protocol in task.windows:
        summary = summarise(scores, protocol, manifest.reference, len(place))
        for method, row in summary.to_dict("index").items():
            entry = manifest.methods[str(method)]
            values = [(_key(name), row[name], 0) for name in (*metrics, "diff_pct")]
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
            if manifest.data.max_donors:
                params["max_donors"] = str(manifest.data.max_donors)
            tags |= {
                name: getattr(entry, name)[:5000]
                for name in ("family", "plugin", "version", "code")
            }
            tags |= {"reason": row["reason"], "reference": str(manifest.reference)}
            tags |= {"pretrained": "true"} if entry.pretrained else {}
            finite = [Value(k, float(v), step) for k, v, step in values if np.isfinite(v)]
            yield MlflowRun(
                name=f"{method} ({protocol})",
                content=digest([tags, params, finite]),
                tags=tags,
                params={_key(name): value[:500] for name, value in params.items()},
                values=finite,
                failed=row["status"] in TROUBLE,
            )


def _key(name: str) -> str:
    """MLflow refuses most punctuation in keys. A changed name gets a suffix to stay distinct."""
    safe = re.sub(r"[^\w\- ]", "_", name)[:200]
    return name if name and safe == name else f"{safe}_{digest(name)[:6]}"
