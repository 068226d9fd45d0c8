"""Where a format dates its versions of a day, the latest replaces the others."""

from collections import defaultdict

import numpy as np
import pandas as pd

from scmbench.reading.grid.intervals import DAY
from scmbench.reading.grid.readings import Readings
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
