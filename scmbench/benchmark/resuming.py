"""Join the run that a folder holds: keep what is fresh, set aside what is not, refuse another."""

from __future__ import annotations

import logging

from scmbench.base.errors import InputError
from scmbench.results.manifest import Manifest, MethodEntry
from scmbench.results.run_folder import RunFolder

log = logging.getLogger("scmbench")

_TASK_PARTS = {
    "fingerprint": "data",
    "split": "split",
    "windows": "protocols or windows",
    "buildings": "buildings",
    "seed": "seed",
}


def resume(folder: RunFolder, wanted: Manifest) -> Manifest:
    """Leave the folder with an unfinished manifest and no stale result. Returns that manifest."""
    manifest = wanted
    if folder.manifest_file.exists():
        stored = folder.manifest()
        _check_same(folder, stored, wanted)
        manifest = _merged(stored, wanted)
        for name in stored.metrics.keys() - wanted.metrics.keys():
            log.warning("Metric %s is left out. To have it back, repeat with its plugin.", name)
        _set_aside_stale(folder, stored, manifest)
    else:
        folder.check_unused()
    folder.write_manifest(manifest)
    return manifest


def _check_same(folder: RunFolder, stored: Manifest, wanted: Manifest) -> None:
    """Two manifests are one run if their tasks agree, and the methods they share are set alike."""
    differences = [
        word
        for part, word in _TASK_PARTS.items()
        if getattr(stored.task, part) != getattr(wanted.task, part)
    ]
    if stored.data.max_donors != wanted.data.max_donors:  # The fingerprint covers it.
        differences = [word for word in differences if word != _TASK_PARTS["fingerprint"]]
        differences.append(f"--max-donors was {stored.data.max_donors or 'all'}")
    if stored.season and wanted.season and stored.task.windows != wanted.task.windows:
        # A season's fingerprint covers the hours that its events hide.
        differences = ["the season's events, and perhaps more"]
    elif stored.season and wanted.season and stored.task.buildings != wanted.task.buildings:
        differences = ["the participants, and perhaps more"]
    newly_left_out = [meter for meter in wanted.data.left_out if meter not in stored.data.left_out]
    if differences and newly_left_out:
        differences.append(f"meters that are now left out, such as {newly_left_out[0]}")
    if stored.config.get("screen") is None and _TASK_PARTS["fingerprint"] in differences:
        differences.append("perhaps the screen for impossible readings (--no-screen)")
    for name, entry in wanted.methods.items():
        old = stored.methods.get(name, entry)
        if old.code == entry.code:  # new code may have new defaults
            differences += [
                f"{name}.{key} was {old.params.get(key)}"
                for key, value in entry.params.items()
                if old.params.get(key) != value
            ]
    if differences:
        raise InputError(
            f"{folder.path}: holds a different run, which is never overwritten. What differs: "
            f"{'; '.join(differences)}. Choose another --out."
        )


def _merged(stored: Manifest, wanted: Manifest) -> Manifest:
    # Results under another scoring cannot be ranked with today's, even those not asked for.
    kept = stored.methods if stored.scoring_version == wanted.scoring_version else {}
    asked = {name: _continued(kept.get(name), entry) for name, entry in wanted.methods.items()}
    return wanted.but(
        id=stored.id,
        methods=kept | asked,
        versions=stored.versions,
        later_versions=stored.later_versions,
    )


def _continued(old: MethodEntry | None, new: MethodEntry) -> MethodEntry:
    """While its results stand, an entry keeps the facts of how they were made."""
    if old is None or old.key != new.key:
        return new
    return new.but(plugin=old.plugin, version=old.version, prepare_seconds=old.prepare_seconds)


def _set_aside_stale(folder: RunFolder, stored: Manifest, manifest: Manifest) -> None:
    keys = {name: entry.key for name, entry in manifest.methods.items()}
    if stale := [record for record in folder.records() if record.key != keys.get(record.method)]:
        folder.write_manifest(stored.but(complete=False))
        attic = folder.set_aside(stale, stored)
        for method in sorted({record.method for record in stale}):
            why = _why_stale(method, stored, manifest)
            log.info("The earlier results of %s are now in %s: %s.", method, attic, why)


def _why_stale(method: str, stored: Manifest, manifest: Manifest) -> str:
    old, new = stored.methods.get(method), manifest.methods.get(method)
    if old is None or new is None or stored.scoring_version != manifest.scoring_version:
        return "this release of scmbench scores otherwise"
    if old.code_covers_harness:
        return "format 1 did not record all of a method's code"
    return "its code has changed" if old.code != new.code else "--device has changed"
