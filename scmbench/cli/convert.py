"""scmbench convert"""

import argparse
import io
import sys

from scmbench.api.data import convert
from scmbench.cli.data_flags import add_sources
from scmbench.cli.flags import given
from scmbench.fitting.options import DataOptions
from scmbench.reading import print_csv


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="a .parquet or .csv file, or - to print CSV"
    )
    add_sources(parser)


def execute(arguments: argparse.Namespace) -> int:
    out = None if arguments.out == "-" else arguments.out
    options = given(arguments, DataOptions)
    load = convert(arguments.paths, out, plugin=arguments.plugin or (), **options)
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        print_csv(load, sys.stdout)
    else:
        print(f"Wrote {out}: {len(load):,} intervals, meters: {load.shape[1]:,}.", file=sys.stderr)
    return 0
