"""Options that apply wherever data is read."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from scmbench.options import Options


class DataOptions(Options):
    """How to read meter files, and what to add to them."""

    timezone: str | None = Field(None, description="local time zone, such as Europe/London")
    weather: Path | None = Field(None, description="a weather table")
    holidays: str | None = Field(None, description="COUNTRY[-REGION], such as AU-NSW")
    prices: Path | None = Field(None, description="a price table, or a folder of them")
    battery: Literal["none", "arbitrage", "rebate"] = Field(
        "none", description="add a simulated battery to each home"
    )
