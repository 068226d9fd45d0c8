"""Choose the rows that count, by their labels and by their meters."""

from dataclasses import replace

import numpy as np

from scmbench.reading.layouts.layout import BETWEEN_LABELS, Basis, LayoutEntry, Reason
from scmbench.reading.proposing import evidence
from scmbench.reading.proposing.flows import Clues, choose_flows
from scmbench.reading.proposing.keys import FEW
from scmbench.reading.proposing.quantity import OUTFLOWS, Quantity, live
from scmbench.reading.proposing.sampling import Sample
from scmbench.reading.tables.table import is_missing
from scmbench.reading.tables.words import Label, channel_label, fold, label, merged, unit_label


def choose_rows(
    sample: Sample, columns: list[Quantity], stated: dict[str, LayoutEntry], clues: Clues
) -> list[Quantity]:
    """Fill `layout.rows` for the labels, and return those that count."""
    layout = sample.layout
    if not (headers := [label(name) for name in layout.having("channel")]):
        return []
    line, values = sample.pivot(sample.labels, sample.meters, _numbers(sample, columns))
    said = {name.casefold(): entry for name, entry in stated.items()}
    quantities = []
    for text, row in values.items():
        parts = text.split(BETWEEN_LABELS) if len(headers) > 1 else [text]
        entry = layout.rows[text] = LayoutEntry()
        matches = [said[key] for part in (text, *parts) if (key := part.casefold()) in said]
        for match in sorted(matches, key=lambda match: match.role != "ignore"):
            entry.adopt(match)
        words = merged([_label(part, header) for part, header in zip(parts, headers, strict=False)])
        quantities.append(Quantity(text, words, entry, line, row))
    first = quantities[0]
    if len(quantities) == 1 and not (first.flow or first.words.not_energy):
        first.entry.choose("role", "keep", Reason(Basis.VALUES, "the only label"))
    else:
        cumulative = columns[0].entry.cumulative or clues.cumulative
        choose_flows(quantities, replace(clues, labelled=True, cumulative=cumulative))
    columns_name_flows = {q.entry.role for q in columns} != {"import"}
    for q in live(quantities):
        if columns_name_flows and q.entry.role == "import" and not (q.words.flow or q.given):
            q.entry.role = "keep"
    return live(quantities)


def _numbers(sample: Sample, columns: list[Quantity]) -> list[str]:
    return sample.layout.slots() or [q.name for q in columns]


def _label(text: str, header: Label) -> Label:
    """What one cell of a channel column says."""
    words = unit_label(text) if header.has("unit") else channel_label(text)
    if is_missing(text) or words.unit or words.not_energy:
        return words
    if header.has("register") and not words.flow:
        return replace(words, meanings=words.meanings | {"register"}, register=fold(text), rest="")
    if words.flow and words.rest:
        return replace(words, register=f"{words.register} {words.rest}".strip())
    return words


def choose_meter_rows(
    sample: Sample, columns: list[Quantity], stated: dict[str, LayoutEntry]
) -> None:
    """What is said or seen of single meters: one may be a gas meter, or another's export."""
    layout, ids = sample.layout, sample.meters.texts
    if not layout.having("meter"):
        return
    for meter in stated.keys() & set(ids) - layout.rows.keys():
        layout.rows[meter] = stated[meter]
    _drop_gas_meters(sample)
    first = columns[0]
    silent = len(columns) == 1 and not (first.words.flow or first.entry.cumulative)
    silent &= not any(channel_label(text).flow for text in sample.labels.texts)
    if not (silent and 1 < len(ids) <= FEW):
        return
    as_one = sample.meters.mapped_by(lambda _: "")
    line, values = sample.pivot(sample.meters, as_one, _numbers(sample, columns))
    sunny = [
        m for m in ids if evidence.like_solar(Quantity(m, Label(), LayoutEntry(), line, values[m]))
    ]
    others = [meter for meter in ids if meter not in sunny]
    for meter in sunny if others else ():
        entry = layout.rows.setdefault(meter, LayoutEntry())
        entry.choose("role", "export", Reason(Basis.GUESS, evidence.LIKE_SOLAR))
        if entry.role in OUTFLOWS and len(others) == 1:
            entry.choose("meter", others[0], Reason(Basis.DEFAULT, "the only other meter"))


def _drop_gas_meters(sample: Sample) -> None:
    """A meter with rows in cubic metres measures gas in its rows of kWh too."""
    volumes = [code for code, text in enumerate(sample.labels.texts) if "m3" in fold(text).split()]
    if not volumes:
        return
    gas = np.unique(sample.meters.codes[np.isin(sample.labels.codes, volumes)])
    for meter in sample.meters.texts[gas] if len(gas) < len(sample.meters.texts) else ():
        entry = sample.layout.rows.setdefault(meter, LayoutEntry())
        entry.choose("role", "ignore", Reason(Basis.VALUES, "it has readings in m³"))
