"""The flags of every command that reads meter data."""

import argparse

from scmbench.cli.flags import add_flags
from scmbench.data.battery.options import BatteryOptions
from scmbench.data.options import DataOptions


def add_data_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, DataOptions, "reading data")
    add_flags(parser, BatteryOptions, "simulated batteries")
