"""`scmbench export`."""

import argparse

from scmbench.api.export import export


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="DIR", help="a folder that `run` or `suite` wrote")
    parser.add_argument("--out", required=True, metavar="FILE", help="the JSON file to write")


def execute(arguments: argparse.Namespace) -> int:
    file = export(arguments.run, arguments.out)
    print(f"Wrote {file}. It has the buildings' ids and each method's command, and no readings.")
    return 0
