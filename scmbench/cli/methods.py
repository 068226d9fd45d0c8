"""`scmbench methods`."""

import argparse
import shutil
import textwrap

from scmbench.cli.flags import add_plugin_flag
from scmbench.contract import parameters
from scmbench.registry import load_registry


def configure(parser: argparse.ArgumentParser) -> None:
    add_plugin_flag(parser)


def execute(arguments: argparse.Namespace) -> int:
    registry = load_registry(arguments.plugin or ())
    rows = registry.listing()
    indent = " " * (max((len(row["method"]) for row in rows), default=0) + 4)
    width = max(shutil.get_terminal_size((100, 0)).columns, len(indent) + 30)
    for family in dict.fromkeys(row["family"] for row in rows):
        print(family)
        for row in (row for row in rows if row["family"] == family):
            about = [row["summary"], f"Needs {row['needs']}." if row["needs"] else ""]
            if row["pretrained"]:
                about.append("Pretrained.")
            if row["plugin"] != "scmbench":
                about.append(f"From {row['plugin']} {row['version']}.")
            settings = [f"{k}={parameters.spell(v)}" for k, v in row["parameters"].items()]
            first = f"  {row['method']}".ljust(len(indent))
            for lead, words in ((first, about), (indent, settings)):
                text = " ".join(filter(None, words))
                lines = textwrap.wrap(text, width - len(indent), break_on_hyphens=False)
                if lines or lead is first:
                    print((lead + f"\n{indent}".join(lines)).rstrip())
        print()
    print("Protocols, for --protocol")
    for name, protocol in registry.protocols.items():
        print(f"  {name} ".ljust(len(indent)) + protocol.description)
    print()
    print("Choose with --methods NAME,FAMILY,... and set parameters with --set NAME.PARAM=VALUE.")
    return 0
