"""The paper's synthetic control methods, as presets of one design and two ways to weight it."""

from typing import ClassVar

import scmbench
from scmbench_scm.like_days import LikeDayScm
from scmbench_scm.linear import FeedbackScm, LinearScm
from scmbench_scm.neural import NeuralScm


class Classic(LinearScm):
    """Donor weights on the simplex, with no penalty."""

    name = "scm-classic"
    constraint = "simplex"
    lam: ClassVar[float] = 0.0  # type: ignore[misc]  # fixed, so `--set scm.lam` passes it by


class Simplex(LinearScm):
    """Donor weights on the simplex, with a ridge penalty."""

    name = "scm-simplex"
    constraint = "simplex"


class Free(LinearScm):
    """Ridge regression on the donors."""

    name = "scm-free"
    constraint = "none"


class SumToOne(LinearScm):
    """Ridge regression on the donors, with weights that sum to one."""

    name = "scm-s1"


class Exogenous(LinearScm):
    """scm-s1 with the calendar and the weather."""

    name = "scm-exf"
    blocks = "XF"


class TreatedPast(LinearScm):
    """scm-exf with a week of the building's own lags."""

    name = "scm-tpast"
    blocks = "XFH"


class DonorPast(LinearScm):
    """scm-tpast with each donor's best lag."""

    name = "scm-dpast"
    blocks = "XFHR"


class Network(NeuralScm):
    """A multilayer perceptron on the donors."""

    name = "scm-nn"


class NetworkDonorPast(NeuralScm):
    """A multilayer perceptron on the inputs of scm-dpast."""

    name = "scm-nn-dpast"
    blocks = "XFHR"
    weight_decay = (3e-3, 5e-2)


class Feedback(FeedbackScm):
    """scm-s1 plus its last residual, fading with each step."""

    name = "scm-feedback"


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    linear = [Classic, Simplex, Free, SumToOne, Exogenous, TreatedPast, DonorPast, Feedback]
    return [*linear, LikeDayScm, Network, NetworkDonorPast]
