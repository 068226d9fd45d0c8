"""The method for settling real events: accurate, and not worth gaming."""

import scmbench
from scmbench_settlement.method import BoundedScm


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [BoundedScm]
