"""Choose the series and columns that make up net load, and give each its unit and sign."""

import re
from collections import defaultdict

from scmbench.data.grid.readings import Channel
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.tables import numbers
from scmbench.data.tables.channels import Quantity, essential, measured
from scmbench.data.tables.series import Series, merged
from scmbench.data.tables.slots import Slots
from scmbench.data.tables.table import Table
from scmbench.data.tables.titles import read_titles
from scmbench.data.tables.words import label
from scmbench.errors import InputError

_POWER = re.compile(r"(?i)power|demand|puissance|leistung|potencia|vermogen")


def find_quantities(
    table: Table, free: list[int], series: Series, slots: Slots | None, options: DataOptions
) -> dict[int, Quantity]:
    if slots:
        title = re.sub(r"[\d:]+", " ", table.header[slots.columns[0]])
        return {slots.columns[0]: Quantity(title, label(title))}
    if table.literal:
        return {i: Quantity(table.header[i], label(""), table.header[i]) for i in free}
    given = table.assigned(options, "import", "export", "generation")
    titles = {i: table.header[i] for i in free if i in given or numbers.looks_numeric(table, i)}
    long = series.meter is not None or any(quantity.title for quantity in series.quantities)
    if series.meter is None and not any(q.words.flow for q in series.quantities):
        long = False
    if found := measured(titles, long, options):
        return found
    raise _no_energy(table, [table.header[i] for i in free])


def _no_energy(table: Table, titles: list[str]) -> NoReadings:
    others = f", only {listed(map(repr, titles))}" if titles else ""
    return NoReadings(
        f"{table.name}: found no numbers for electricity{others}. "
        "If one of these is, name it with --columns NAME=import."
    )


def find_channels(
    table: Table, series: Series, columns: list[Quantity], options: DataOptions
) -> tuple[list[Channel | None], list[str]]:
    """A channel for each series and column, or None where it is to be left out."""
    above = read_titles(table.titles)
    everything = [
        Quantity(
            f"{row.title} {column.title}".strip(),
            merged(row.words, column.words),
            row.meter or column.meter or above.meter,
        )
        for row in series.quantities
        for column in columns
    ]
    meters = defaultdict(list)
    for quantity in everything:
        if not quantity.words.has("other", "price") and (
            quantity.words.unit or not quantity.words.not_energy
        ):
            meters[quantity.meter].append(quantity)
    by_column = len(columns) > 1 and len({row.title for row in series.quantities}) == 1
    channels = {}
    units: dict[str, None] = {}
    flows: dict[str, None] = {}
    for meter, offered in meters.items():
        kept = essential(table.name, offered, by_column) if len(offered) > 1 else offered
        netted = any(q.words.flow in ("net", "export") for q in kept)
        for quantity in kept:
            word = quantity.words
            unit = options.unit or word.unit or above.words.unit
            unclear = above.words.has("power") or _POWER.search(quantity.title)
            if unclear and not unit and not columns[0].meter:
                raise InputError(
                    f"{table.name}: the unit of {quantity.title!r} is unclear. "
                    "Give it with --unit, as kWh, Wh, kW or W."
                )
            flow = word.flow or above.words.flow or "net"
            flow = "netted" if flow == "generation" and netted else flow
            channels[quantity] = Channel(
                meter, flow, word.register, unit or "kWh", word.has("cumulative")
            )
            units[f"readings in {unit}" if unit else "no unit stated, so kWh (--unit)"] = None
            if channels[quantity].sign and not columns[0].meter:
                flows[f"{'-+'[channels[quantity].sign > 0]} {quantity.title!r}"] = None
    dropped = dict.fromkeys(repr(q.title) for q in everything if q not in channels)
    if not channels:
        raise _no_energy(table, list(dict.fromkeys(q.title for q in everything)))
    assumed = [*units, f"left out {listed(dropped)}" if dropped else ""]
    if len(flows) > 1 or any(flow.startswith("-") for flow in flows):
        assumed.append(f"net load is {listed(sorted(flows), between=' ').removeprefix('+ ')}")
    elif any(channel.sign < 0 for channel in channels.values()):
        assumed.append("export subtracted from import")
    return [channels.get(quantity) for quantity in everything], assumed
