"""`scmbench check`."""

import argparse

from scmbench.api.check import check
from scmbench.cli.flags import add_plugin_flag


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the method")
    add_plugin_flag(parser)


def execute(arguments: argparse.Namespace) -> int:
    table = check(arguments.name, plugin=arguments.plugin or (), strict=False)
    for name, status, detail in table.itertuples(index=False):
        print(f"{status:<8} {name:<14} {detail}".rstrip())
    failed = bool((table["status"] == "failed").any())
    print(f"\n{arguments.name} {'fails' if failed else 'passes'}, on simulated data.")
    return int(failed)
