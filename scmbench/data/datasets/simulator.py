"""The simulator under its released import path."""

from scmbench.simulation.simulator import simulate

__all__ = ["simulate"]
