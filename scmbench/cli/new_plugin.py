"""`scmbench new-plugin`."""

import argparse

from scmbench.api.scaffold import new_plugin


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the method's name, and the new folder's")


def execute(arguments: argparse.Namespace) -> int:
    folder = new_plugin(arguments.name)
    print(f"Wrote {folder}. Next:\n")
    print(f"  pip install -e ./{folder}")
    print(f"  scmbench check {arguments.name}")
    print(f"  scmbench run --methods {arguments.name},mid5of10 --out runs/{arguments.name}")
    print(f"  scmbench suite --dev --tasks drammen-winter --methods {arguments.name}")
    return 0
