"""The parameters of the battery model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scmbench.base.options import Options


class BatteryOptions(Options):
    """Simulated batteries, as in Appendix B of the paper."""

    battery: Literal["none", "arbitrage", "rebate"] = Field(
        "none", description="add a simulated battery to each home; needs --prices"
    )
    battery_kwh: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        title="KWH",
        description="capacity of every battery (default: each home's mean daily PV surplus)",
    )
    battery_intervals: float = Field(
        3, ge=1, allow_inf_nan=False, title="N", description="intervals that a full charge takes"
    )
    battery_efficiency: float = Field(
        1, gt=0, le=1, title="SHARE", description="share of the charged energy that comes back"
    )
    battery_initial: float = Field(
        0, ge=0, le=1, title="SHARE", description="state of charge at the start"
    )
    rebate_price: float = Field(
        1000,
        ge=0,
        allow_inf_nan=False,
        title="PRICE",
        description="paid per MWh below the baseline during congestion",
    )
    rebate_days: int = Field(
        10, ge=1, title="N", description="congestion-free days that the rebate's baseline averages"
    )
    rebate_stride: int = Field(
        21, ge=1, title="DAYS", description="days that each solve of the rolling horizon settles"
    )
    congestion_share: float = Field(
        0.1,
        gt=0,
        lt=1,
        title="SHARE",
        description="share of each month's days, the dearest, that are congested",
    )
    congestion_start: int = Field(
        17, ge=0, le=23, title="HOUR", description="local hour at which congestion starts"
    )
    congestion_end: int = Field(
        20, ge=1, le=24, title="HOUR", description="local hour at which congestion ends"
    )

    @model_validator(mode="after")
    def _check_congestion(self) -> Self:
        if self.congestion_end <= self.congestion_start:
            raise ValueError(
                f"--congestion-end {self.congestion_end} must be a later hour than "
                f"--congestion-start {self.congestion_start}."
            )
        return self
