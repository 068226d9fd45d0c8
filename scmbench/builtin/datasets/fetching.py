"""Find a dataset's files in its cache folder, and download those that are not there."""

import csv
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from http.client import IncompleteRead
from importlib.resources import files
from pathlib import Path, PurePosixPath
from time import sleep, time
from urllib.parse import quote

import pooch
from rich import progress as bars
from rich.console import Console

from scmbench.base.errors import InputError, describe
from scmbench.base.text import listed
from scmbench.builtin.datasets.cache import Cached, cached_files, unpacked

log = logging.getLogger("scmbench")

GITHUB_FILES = "https://raw.githubusercontent.com"
_CHUNK_BYTES = 2**16
# The London Datastore refuses some libraries' own user agents.
_HEADERS = {"User-Agent": "scmbench"}
# Seconds between the tries at one file. Together they outlast a limit on requests a minute.
_WAITS = (2, 4, 8, 16, 32)
_LONGEST_WAIT = 120  # seconds, whatever a server asks for
_BREAKS = (ConnectionResetError, ConnectionAbortedError, BrokenPipeError, IncompleteRead)


@dataclass(frozen=True)
class Remote:
    path: str
    """Where it goes in the cache folder."""
    url: str
    sha256: str
    size: int


@dataclass(frozen=True)
class Fetched:
    files: dict[PurePosixPath, Cached]
    """By the path that each has at its source."""
    altered: list[Cached]
    """Those that do not match their checksums."""

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.altered:
            return ()
        first, *others = self.altered
        more = f", nor for {len(others)} more" if others else ""
        return (f"{first.path} is read, but no checksum vouches for it{more}.",)

    @contextmanager
    def unpacked(self, name: str) -> Iterator[Path]:
        """As `cache.unpacked`. A refusal within the block is put down to an altered file."""
        try:
            with unpacked(self.files.values(), name) as copies:
                yield copies
        except InputError:
            if not self.altered:
                raise
            raise InputError(
                f"Cut short or changed: {listed(str(file.path) for file in self.altered)}. "
                "Replace what is named, or delete it."
            ) from None


@dataclass(frozen=True)
class Repository:
    """Files on GitHub, at a fixed commit."""

    name: str
    commit: str
    listing: str
    """The table in lists/ with each file's path, size and checksum."""
    telling_parts: int = 1
    """How many of a path's last parts tell its file from the others."""

    def fetch(self, folder: Path) -> Fetched:
        """A file is known by its checksum, whatever its name, and failing that by its name."""
        rows = csv.DictReader(read_list(self.listing))
        root = f"{GITHUB_FILES}/{self.name}/{self.commit}"
        wanted = [
            Remote(row["path"], f"{root}/{quote(row['path'])}", row["sha256"], int(row["bytes"]))
            for row in rows
        ]
        held = cached_files(folder)
        found = {remote: self._find(remote, held) for remote in wanted}
        if missing := [remote for remote, file in found.items() if not file]:
            download(missing, folder, self._what_to_put(missing))
        chosen = {r: file or Cached(folder, folder / r.path, r.size) for r, file in found.items()}
        return Fetched(
            {PurePosixPath(remote.path): file for remote, file in chosen.items()},
            [file for remote, file in chosen.items() if file.sha256 != remote.sha256],
        )

    def _find(self, remote: Remote, held: Sequence[Cached]) -> Cached | None:
        same = (file for file in held if file.size == remote.size and file.sha256 == remote.sha256)
        name = PurePosixPath(remote.path).parts[-self.telling_parts :]
        named = (file for file in held if file.path.parts[-self.telling_parts :] == name)
        return next(same, None) or next(named, None)

    def _what_to_put(self, missing: Sequence[Remote]) -> str:
        archive = f"https://github.com/{self.name}/archive/{self.commit}.zip"
        if len(missing) == 1:
            return f"'{missing[0].path}', or a zip that holds it, such as {archive},"
        return (
            f"'{missing[0].path}' and the {len(missing) - 1} other files like it, or a zip that "
            f"holds them, such as {archive},"
        )


def read_list(name: str) -> list[str]:
    """The lines of a file in lists/."""
    return (files(__package__) / "lists" / name).read_text(encoding="utf-8").splitlines()


def download(remotes: Sequence[Remote], folder: Path, what_to_put: str) -> None:
    """Each file is kept once it is whole and matches its checksum, so a repeat goes on."""
    total = sum(remote.size for remote in remotes)
    count = f"{len(remotes)} file{'s' * (len(remotes) > 1)}"
    log.info("Downloading %s (%.1f MB) to %s.", count, total / 1e6, folder)
    pooch.get_logger().setLevel(logging.WARNING)
    with _Bar(folder.name, total) as bar:
        for remote in remotes:
            if cause := _retrieve(remote, folder / remote.path, bar):
                raise InputError(
                    f"Could not download {remote.url} ({cause}). Put "
                    f"{what_to_put} in {folder}, or set SCMBENCH_CACHE to another folder."
                    + _inner_zip_note(folder)
                )
            bar.finish(remote.size)


def _retrieve(remote: Remote, target: Path, bar: "_Bar") -> str | None:
    """Why the file could not be had, or None once it is there."""
    waits, again = iter(_WAITS), False
    while True:
        attempt = _Attempt(remote, bar, again)
        try:
            pooch.retrieve(
                remote.url, remote.sha256, target.name, target.parent, downloader=attempt
            )
        except (OSError, ValueError) as error:
            cause = attempt.cause(error)
            if not attempt.worth_repeating(error):
                return cause
            if (wait := next(waits, None)) is None:
                return f"{cause}, on the last of {len(_WAITS) + 1} tries; a later run may succeed"
            seconds = min(max(wait, _retry_after(error)), _LONGEST_WAIT)
            log.info("%s: %s. Trying again in %.0f s.", target.name, cause, seconds)
            bar.reset()
            sleep(seconds)
            again = True
        else:
            return None


@dataclass
class _Attempt:
    """A downloader for pooch, which keeps how far it got."""

    remote: Remote
    bar: "_Bar"
    again: bool
    received: int = 0

    def __call__(self, url: str, output: str, owner: object) -> None:
        try:
            pooch.HTTPDownloader(self.bar, _CHUNK_BYTES, headers=_HEADERS)(url, output, owner)
        finally:
            self.received = Path(output).stat().st_size

    @property
    def cut_short(self) -> bool:
        """A body whose length was not announced can end early with no error."""
        announced_and_whole = 0 < self.bar.total == self.received
        return self.received < self.remote.size and not announced_and_whole

    def worth_repeating(self, error: Exception) -> bool:
        if not isinstance(error, OSError):
            return self.cut_short
        if (response := getattr(error, "response", None)) is not None:
            return bool(response.status_code == HTTPStatus.TOO_MANY_REQUESTS)
        if error.errno:  # the disk's
            return False
        # A server that was never reached is not waited for, so that being offline is told at once.
        return self.again or self.received > 0 or _connection_broke(error)

    def cause(self, error: Exception) -> str:
        # Network errors are OSErrors; pooch raises a plain ValueError for a wrong checksum.
        if not isinstance(error, OSError):
            end = f"it ended after {self.received:,} bytes, and " if self.cut_short else ""
            return f"{end}its SHA-256 is not {self.remote.sha256}"
        if getattr(error, "response", None) is not None or error.errno:
            return describe(error)
        # Unless a server or the disk gave a reason, the text is only the address again.
        broke = self.received > 0 or _connection_broke(error)
        return "the connection broke" if broke else type(error).__name__


def _connection_broke(error: BaseException | None) -> bool:
    """The HTTP libraries wrap the first error in several of their own."""
    return error is not None and (
        isinstance(error, _BREAKS) or _connection_broke(error.__context__)
    )


def _retry_after(error: Exception) -> float:
    """The seconds that a server asks for, as a number or a date. It is 0 if it does not say."""
    response = getattr(error, "response", None)
    asked = "" if response is None else response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        return mktime_tz(date) - time() if (date := parsedate_tz(asked)) else 0
    except (ValueError, OverflowError):
        return 0


def _inner_zip_note(folder: Path) -> str:
    for file in cached_files(folder):
        if file.member.lower().endswith(".zip"):
            return f" {file.file.name} holds another zip, which is not opened; unpack it."
    return ""


class _Bar:
    """One bar for all the files. pooch drives it as it would tqdm's, once for each file."""

    total = 0
    """The length that the server announced for the latest file, or 0. pooch sets it."""

    def __init__(self, name: str, size: int) -> None:
        self._bars = bars.Progress(
            bars.TextColumn(name, markup=False),
            bars.BarColumn(),
            bars.DownloadColumn(),
            bars.TimeRemainingColumn(),
            console=Console(stderr=True),
        )
        self._task, self._finished = self._bars.add_task(name, total=size), 0

    def __enter__(self) -> "_Bar":
        self._bars.start()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._bars.update(self._task, visible=not error)
        self._bars.stop()

    def update(self, size: int) -> None:
        self._bars.advance(self._task, size)

    def reset(self) -> None:
        self._bars.update(self._task, completed=self._finished)

    def close(self) -> None:
        """The bar outlasts each file."""

    def finish(self, size: int) -> None:
        self._finished += size
        self.reset()
