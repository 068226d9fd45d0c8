"""scmbench inspect"""

import argparse

import pandas as pd
from rich.table import Table

from scmbench.api.data import examine
from scmbench.base.text import listed
from scmbench.cli.console import console
from scmbench.cli.data_flags import add_sources
from scmbench.cli.flags import given
from scmbench.contract.panel import Panel
from scmbench.fitting.options import DataOptions
from scmbench.quality.describing import describe_meters
from scmbench.reading import Layout, describe_layouts

_SHOWN = 20
_LAYOUTS_SHOWN = 3


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help=f"list every meter, not just {_SHOWN}")
    parser.add_argument(
        "--save-layout", metavar="FILE.toml", help="write the layout, to edit and give to --layout"
    )
    add_sources(parser)


def execute(arguments: argparse.Namespace) -> int:
    layouts: dict[str, Layout] = {}
    options, plugins = given(arguments, DataOptions), arguments.plugin or ()
    try:
        panel = examine(arguments.paths, plugins, arguments.save_layout, options, layouts)
    finally:  # A refusal is easier to understand beside the layout.
        _show_layouts(layouts, arguments.all)
    meters = describe_meters(panel)
    for name, fact in _facts(panel, meters).items():
        print(f"{name:<11}{fact}")
    shown = meters
    if len(meters) > _SHOWN and not arguments.all:
        odd = meters["flat"] | (meters["duplicate_of"] != "") | (meters["impossible"] > 0)
        shown = meters.assign(odd=odd).sort_values(["odd", "gaps"], ascending=False).head(_SHOWN)
    print()
    console().print(_table(shown, len(panel.index)))
    if len(shown) < len(meters):
        print(f"The {len(shown)} poorest of {len(meters):,} meters. --all lists every one.")
    return 0


def _show_layouts(layouts: dict[str, Layout], every: bool) -> None:
    alike = describe_layouts(layouts)
    # The last is the one that was refused, if any was.
    shown = list(alike) if every else list(alike)[-_LAYOUTS_SHOWN:]
    for rows in shown:
        print(f"Layout of {listed(alike[rows], 2)}")
        table = Table(box=None, pad_edge=False)
        for title in ("What", "Read as", "Basis"):
            table.add_column(title, overflow="fold")
        for row in rows:
            table.add_row(*map(_printable, row))
        console().print(table)
        print()
    if len(shown) < len(alike):
        print(f"{len(shown)} of {len(alike):,} layouts. --all shows every one.\n")


def _printable(text: str) -> str:
    return text if text.isprintable() else ascii(text)[1:-1]


def _facts(panel: Panel, meters: pd.DataFrame) -> dict[str, str]:
    index, gaps = panel.index, meters["gaps"].sum()
    estimated = meters["estimated"].sum()
    facts = {
        "Meters": f"{len(meters):,}",
        "Span": f"{index[0]:%Y-%m-%d %H:%M} to {index[-1] + panel.step:%Y-%m-%d %H:%M}",
        "Step": f"{panel.step.total_seconds() / 60:g} minutes, {len(index):,} intervals",
        "Zone": str(index.tz or "none; stamps are as given"),
        "Unit": f"net kWh per interval, {meters['total_kwh'].sum():,.3f} kWh in all",
        "Gaps": f"{gaps:,} readings ({gaps / panel.load.size:.2%})",
        "Estimated": f"{estimated:,} readings" if estimated else "",
        "Flat": f"{meters['flat'].sum():,}",
        "Duplicate": f"{(meters['duplicate_of'] != '').sum():,}",
        "Weather": "" if panel.weather is None else ", ".join(panel.weather.columns),
        "Holidays": f"{len(panel.holidays)} days" if panel.holidays else "",
        "Simulated": panel.simulated,
    }
    return {name: fact for name, fact in facts.items() if fact}


def _table(meters: pd.DataFrame, intervals: int) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Meter", overflow="fold")
    for title in ("First", "Last", "Gaps", "kWh", "Max"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("Remarks")
    for meter in meters.to_dict("records"):
        remarks = {
            "no readings": not meter["readings"],
            "flat": meter["flat"],
            f"{meter['estimated']:,} estimated": meter["estimated"],
            "mostly zero": not meter["flat"] and 2 * meter["zeros"] > meter["readings"],
            f"{meter['impossible']:,} impossible": meter["impossible"],
            f"{meter['copy']} of {meter['duplicate_of']}": meter["duplicate_of"],
        }
        cells = [
            meter["meter"],
            *(f"{meter[end]:%Y-%m-%d}" if meter["readings"] else "" for end in ("first", "last")),
            f"{meter['gaps'] / intervals:.1%}",
            f"{meter['total_kwh']:,.3f}",
            f"{meter['max_kwh']:,.3f}" if meter["readings"] else "",
            ", ".join(remark for remark, holds in remarks.items() if holds),
        ]
        table.add_row(*map(_printable, cells))
    return table
