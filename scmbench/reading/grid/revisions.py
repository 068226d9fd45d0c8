"""What a format says of each day: which version is the latest, and which channels there were."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from scmbench.reading.grid.intervals import DAY
from scmbench.reading.grid.readings import Channel, Readings
from scmbench.reading.notes import Notes


def keep_latest(files: list[Readings], notes: Notes) -> None:
    """Across files and interval lengths. Versions of the same date must still agree."""
    channels = defaultdict(list)
    for file in files:
        if file.revisions is not None:
            [channel] = file.channels
            channels[channel.meter, channel.key].append((file, file.revisions))
    for versions in channels.values():
        days = np.concatenate([file.seconds // DAY for file, _ in versions])
        revisions = pd.Series(np.concatenate([revisions for _, revisions in versions]))
        latest = (revisions == revisions.groupby(days).transform("max")).to_numpy()
        if not latest.all():
            notes.assume("revised days replace their earlier versions")
            edges = np.cumsum([len(file.seconds) for file, _ in versions])[:-1]
            for (file, _), kept in zip(versions, np.split(latest, edges), strict=True):
                file.select(np.flatnonzero(kept))
    files[:] = [file for file in files if len(file.seconds)]


def zero_retired_channels(files: list[Readings]) -> None:
    """Add zeros for the days on which a meter's other channels state that it lacked one."""
    meters = defaultdict(list)
    for file in files:
        if file.installed is not None:
            meters[file.channels[0].meter].append(file)
    for own in meters.values():
        for file in {file.channels[0].key: file for file in own}.values():
            if days := _days_retired(file.channels[0], own):
                seconds = np.add.outer(np.array(days) * DAY, np.arange(0, DAY, file.step)).ravel()
                zeros = np.zeros((1, len(seconds)))
                files.append(
                    replace(file, values=zeros, seconds=seconds, estimated=None, revisions=None)
                )


def _days_retired(channel: Channel, files: list[Readings]) -> list[int]:
    listed, unlisted = set(), set()
    others_list_it = False  # Some writers list only a record's own channel.
    for file in files:
        [other] = file.channels
        # A meter that only exports is more likely to have lost its import than to have none.
        if other.flow != channel.flow and channel.flow != "export":
            continue
        for day, installed in (file.installed or {}).items():
            others_list_it |= other.key != channel.key and channel.key in installed
            if channel.key in (other.key, *installed):
                listed.add(day)
            elif other.key in installed:
                unlisted.add(day)
    return sorted(unlisted - listed) if others_list_it else []
