"""What each column or row of numbers measures, and for which meter."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from scmbench.data.grid.readings import SIGNS
from scmbench.data.options import DataOptions
from scmbench.data.tables.table import role
from scmbench.data.tables.words import FLOWS, Label, channel_label, label, without_unit
from scmbench.errors import InputError
from scmbench.text import from_csv_text

_ASIDES = ("time", "start", "end", "period", "hour", "year", "month", "minute", "id", "channel")
_NUMBERED = re.compile(r"[mM]\d+")
_PHRASES = re.compile(r"(?i)feed.?in|(to|from).grid|controlled.load|(off|on).?peak|[^\W_]+")


@dataclass(frozen=True)
class Quantity:
    title: str
    words: Label
    meter: str = ""

    @property
    def sign(self) -> int:
        return SIGNS.get(self.words.flow or "", 1)


def assigned_label(text: str, options: DataOptions, words: Label) -> Label:
    """`words`, unless --columns says otherwise."""
    given = role(text, options)
    if given in FLOWS:
        several = sum(other == given for other in (options.columns or {}).values()) > 1
        return Label(frozenset([str(given)]), words.unit, text if several else "", "")
    return Label(frozenset(["other"]), None, "", "") if given == "ignore" else words


def measured(titles: dict[int, str], long: bool, options: DataOptions) -> dict[int, Quantity]:
    """The columns that hold energy. In a `long` table, headers never name meters."""
    codes = {title.upper() for title in titles.values()}
    coded = "E1" in codes and all(re.fullmatch(r"[EBQK]\d", code) for code in codes)
    words = {
        i: assigned_label(
            title, options, channel_label(title) if coded or ".8." in title else label(title)
        )
        for i, title in titles.items()
    }
    if sum(bool(_NUMBERED.fullmatch(title)) for title in titles.values()) > 1:
        # Beside m1 and m2, m3 is a meter and not a volume of gas.
        numbered = [i for i in words if _NUMBERED.fullmatch(titles[i])]
        words |= {i: assigned_label(titles[i], options, label("m0")) for i in numbered}
    if any(role(title, options) == "import" for title in titles.values()):
        words = {i: word for i, word in words.items() if role(titles[i], options)}
    words = {i: word for i, word in words.items() if titles[i] and not _aside(word)}
    if not long and not _one_meter(list(words.values())):
        return _named({i: titles[i] for i in words}, words)
    worded = {i: word for i, word in words.items() if _worded(word)}
    return {i: Quantity(titles[i], word) for i, word in (worded or words).items()}


def _worded(word: Label) -> bool:
    return bool(word.unit) or word.has(*FLOWS, "value", "register", "total", "cumulative")


def _aside(word: Label) -> bool:
    if word.rest and word.unit and not word.has("price", "other"):
        return False  # "Water Works (kWh)"
    return word.not_energy or (word.known and word.has(*_ASIDES) and not _worded(word))


def _one_meter(words: list[Label]) -> bool:
    described = [word for word in words if word.known and _worded(word)]
    others = [word for word in words if word not in described]
    if not others:
        return True
    if any(word.unit and not word.has("total") for word in described):
        return len(others) < 3 and not any(word.unit and not word.flow for word in others)
    if any(re.search(r"\d", word.rest) for word in words):
        return False
    flows = {word.flow or "value" for word in words if word.has(*FLOWS, "value")}
    return len(flows) == len(words)


def _named(titles: dict[int, str], words: dict[int, Label]) -> dict[int, Quantity]:
    """Headers that name meters. A name may hold any word, so few are taken at face value."""
    words = {i: word for i, word in words.items() if not (word.known and word.has("total"))}
    bare = {i: _PHRASES.sub(_unless_measure, without_unit(titles[i])) for i in words}
    bare = {i: re.sub(r"\(\W*\)|\[\W*\]", "", text).strip(" _-:/,.") for i, text in bare.items()}
    kinds = defaultdict(set)
    for i, word in words.items():
        kinds[bare[i]].add((word.flow, word.register))
    flowing = any(len(found) > 1 and name for name, found in kinds.items())
    flowing |= all(word.flow in ("import", "export") for word in words.values())
    shared = len(words) > 1 and all(
        word.unit and titles[i].lower().endswith(word.unit.lower()) for i, word in words.items()
    )
    quantities = {}
    for i, word in words.items():
        stated = shared or re.search(r"(?i)[(\[].*w.*[)\]]|.[\W_](kwh?|mwh)$|kwh", titles[i])
        unit = word.unit if stated else None
        if flowing and bare[i]:
            quantities[i] = Quantity(titles[i], replace(word, unit=unit), from_csv_text(bare[i]))
        else:
            name = from_csv_text(without_unit(titles[i]) if unit else titles[i])
            quantities[i] = Quantity(
                titles[i], Label(word.meanings & {"cumulative"}, unit, "", ""), name
            )
    return quantities


def _unless_measure(match: re.Match[str]) -> str:
    word = label(match[0])
    return "" if word.known and word.has(*FLOWS, "value", "register") else match[0]


def essential(name: str, quantities: list[Quantity], columns: bool) -> list[Quantity]:
    """Of one meter's quantities, those that add up to its net load, and its gross generation."""

    def without(unwanted: list[Quantity]) -> list[Quantity]:
        return [q for q in quantities if q not in unwanted]

    lessers: tuple[Callable[[Label], bool], ...] = (
        lambda word: word.has("cumulative"),
        lambda word: word.has("peak"),
        lambda word: word.unit in ("W", "kW", "MW"),
        lambda word: columns and not word.unit and not word.flow and not word.register,
        lambda word: word.has("total") and not word.register,
    )
    for lesser in lessers:
        kept = [q for q in quantities if not lesser(q.words)]
        quantities = [
            q
            for q in quantities
            if not lesser(q.words) or not any(_rivals(q, other) for other in kept)
        ]
    flows = {flow: [q for q in quantities if q.words.flow == flow] for flow in (*FLOWS, None)}
    if flows["net"]:
        quantities = flows["net"] + flows["generation"]
    elif flows["import"] and flows["generation"]:
        quantities = without(flows["consumption"])
    if columns:
        _refuse_doubles(name, quantities)
    return quantities


def _rivals(one: Quantity, other: Quantity) -> bool:
    apart = {"generation", "controlled"} & ({one.words.flow} ^ {other.words.flow})
    return one.sign == other.sign and not apart


def _refuse_doubles(name: str, quantities: list[Quantity]) -> None:
    for one in quantities:
        rivals = [other for other in quantities if other is not one and _rivals(one, other)]
        same = [other for other in rivals if other.words.register == one.words.register]
        # Beside two registers, a column that names none may be their sum.
        if same or (len(rivals) > 1 and not one.words.register and len(one.title) > 2):
            other = (same or rivals)[0]
            raise InputError(
                f"{name}: the columns {one.title!r} and {other.title!r} may measure the same "
                f"thing. Rename one, or say what each is, as in "
                f"--columns '{one.title}=import,{other.title}=ignore'."
            )
