"""The flags of every command that reads meter data."""

import argparse

from scmbench.cli.flags import add_flags, add_plugin_flag
from scmbench.reading import ReadOptions
from scmbench.simulation.battery.options import BatteryOptions


def add_data_flags(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ReadOptions, "reading data")
    add_flags(parser, BatteryOptions, "simulated batteries")


def add_sources(parser: argparse.ArgumentParser) -> None:
    """For commands whose subject is the data itself."""
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="meter files, folders and zips, or a dataset's name",
    )
    add_plugin_flag(parser)
    add_data_flags(parser)
