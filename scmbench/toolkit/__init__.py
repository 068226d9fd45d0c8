"""Building blocks for methods. The names here are public; the modules behind them are not."""

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.registry import method_named
from scmbench.toolkit.ensemble import Ensemble
from scmbench.toolkit.features import OwnFeatures, Scaler, roll
from scmbench.toolkit.gram import LaggedGram, best_lags
from scmbench.toolkit.least_squares import Spectrum, ridge, simplex
from scmbench.toolkit.neural import Network, Neural
from scmbench.toolkit.regressor import Regressor
from scmbench.toolkit.searching import Searching

__all__ = [
    "Bools",
    "Ensemble",
    "Floats",
    "Ints",
    "LaggedGram",
    "Network",
    "Neural",
    "OwnFeatures",
    "Regressor",
    "Scaler",
    "Searching",
    "Spectrum",
    "best_lags",
    "method_named",
    "ridge",
    "roll",
    "simplex",
]
