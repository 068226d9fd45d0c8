"""`scmbench statement`."""

import argparse

from scmbench.api.statement import statement


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a folder that `estimate` wrote")
    parser.add_argument("--meter", required=True, metavar="ID", help="a participant's meter")
    parser.add_argument("--out", required=True, metavar="FILE", help="the HTML file to write")


def execute(arguments: argparse.Namespace) -> int:
    file = statement(arguments.folder, arguments.meter, arguments.out)
    print(f"Wrote {file}. It shows no other meter.")
    return 0
