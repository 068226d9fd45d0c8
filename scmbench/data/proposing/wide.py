"""Tell a table with a column a meter from one whose columns are one meter's flows."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from scmbench.data.layouts.layout import Basis, Reason
from scmbench.data.proposing import evidence
from scmbench.data.proposing.flows import Setting, choose_flows
from scmbench.data.proposing.keys import FEW
from scmbench.data.proposing.quantity import OUTFLOWS, Quantity, live
from scmbench.data.proposing.repeats import other_than_energy
from scmbench.data.proposing.totals import settle_totals
from scmbench.data.tables.words import FLOWS, Label, label, without_unit
from scmbench.text import from_csv_text

_PHRASES = re.compile(r"(?i)feed.?in|(to|from).grid|controlled.load|(off|on).?peak|[^\W_]+")
_STATED_UNIT = re.compile(r"(?i)[(\[].*w.*[)\]]|.[\W_](kwh?|mwh)$|kwh")
_NEVER_IN_NAMES = ("temperature", "weather", "price", "quality", "factor", "length")
_MANY = 8


def choose_meters(
    quantities: list[Quantity], titles: dict[str, str], setting: Setting, from_utility: bool
) -> None:
    """`from_utility` is for a table that looks like one customer's export in other ways."""
    own = [q for q in quantities if q.entry.role == "load" or q.entry.meter]
    asides = [] if own else _asides(quantities)
    candidates = [q for q in live(quantities) if q not in asides]
    groups = _flows_by_name(candidates, titles) or ({} if own else _crossed(candidates, titles))
    if not own and any(q.given for q in candidates):
        groups = {}
    if groups and not _tariffs(list(groups.values())):
        for name, group in groups.items():
            for q in group:
                q.words = replace(q.words, rest="")
                q.entry.choose("meter", from_csv_text(name), Reason(Basis.WORD, "in the header"))
            choose_flows(group, setting)
        _drop_asides(asides)
    elif not own and (groups or _of_one_meter(candidates)):
        choose_flows(quantities, setting)
    elif not own and (doubt := _doubt(candidates, from_utility)):
        _as_one_meter(quantities, candidates, setting, doubt)
    else:
        _drop_asides(asides if not own else _asides(quantities))
        _each_a_meter(live(quantities), titles, setting)


def _asides(quantities: list[Quantity]) -> list[Quantity]:
    """The columns whose words say that they are no meter, unless the words are part of a name."""
    shapes = Counter(_shape(q.name) for q in quantities if not q.words.not_energy)
    asides = []
    for q in quantities:
        words = q.words
        in_family = bool(_shape(q.name)) and shapes[_shape(q.name)] >= 2
        named = words.rest and (words.unit or not words.has(*_NEVER_IN_NAMES))
        symbol = re.search(r"[°%$€£¢]|/ ?[kM]Wh|[(\[]\w{1,5}[)\]]", q.name) and not words.unit
        if q.given or (in_family and not symbol):
            continue
        if other_than_energy(words) and (not named or symbol or words.has("other")):
            asides.append(q)
        elif not words.measures and (
            (words.known and words.has("time", "id", "channel", "mean"))
            or (q.name.startswith("column ") and len(quantities) > 1 and evidence.counts_up(q))
        ):
            asides.append(q)
    return asides


def _shape(name: str) -> str:
    """Equal for names made by one rule, such as m1 and m3, or Hog_office_Bill and Rat_other_Sol."""
    if re.fullmatch(r"[A-Z][a-z]+(_[A-Za-z]+){2,}", name):
        return re.sub(r"[^_]+", "a", name)
    return re.sub(r"\d+", "0", name) if re.search(r"\d", name) else ""


def _drop_asides(asides: list[Quantity]) -> None:
    for q in asides:
        q.drop(Basis.WORD, other_than_energy(q.words) or "no energy")


def _flows_by_name(quantities: list[Quantity], titles: dict[str, str]) -> dict[str, list[Quantity]]:
    """For headers such as "A import" and "B export", each meter's columns."""
    groups = defaultdict(list)
    for q in quantities:
        bare = _PHRASES.sub(_unless_measure, without_unit(titles[q.name]))
        bare = re.sub(r"\(\W*\)|\[\W*\]", "", re.sub(r"\s+", " ", bare)).strip(" _-:/,.")
        groups[q.entry.meter or (bare if q.words.rest or q.words.has("site") else "")].append(q)
    kinds = [{(q.flow, q.words.register, q.is_power, q.words.has("cumulative")) for q in group} for group in groups.values()]
    two_way = [found for found in kinds if len(found) > 1]
    flows = [q.flow for q in quantities]
    each_named = set(flows) <= {"import", "export"} and len(set(flows)) < len(flows)
    given = any(q.entry.meter and q.entry.role != "load" for q in quantities)
    if "" in groups or not (two_way or each_named or given):
        return {}
    if len(groups) > 1 and len(set(flows)) == len(flows) and not given:
        return {}
    return groups


def _crossed(quantities: list[Quantity], titles: dict[str, str]) -> dict[str, list[Quantity]]:
    """As `_flows_by_name`, where the same few words, which we do not know, go with each name."""
    tokens = [re.split(r"[ _]", without_unit(titles[q.name])) for q in quantities]
    for kind_at in (-1, 0) if all(len(words) > 1 for words in tokens) else ():
        groups, kinds = defaultdict(list), {words[kind_at] for words in tokens}
        for q, words in zip(quantities, tokens, strict=True):
            groups[" ".join(words[1:] if kind_at == 0 else words[:-1])].append(q)
        whole = all(len(group) == len(kinds) for group in groups.values())
        if whole and len(groups) > 1 and 1 < len(kinds) <= _MANY:
            if all(map(evidence.related, list(groups.values())[:2])):
                return groups
    return {}


def _unless_measure(match: re.Match[str]) -> str:
    words = label(match[0])
    return (
        "" if words.known and words.has(*FLOWS, "value", "power", "register", "grid", "cumulative") else match[0]
    )


def _tariffs(groups: list[list[Quantity]]) -> bool:
    """Whether what looked like meters take turns to draw power."""
    drawn = [[q for q in group if q.flow not in OUTFLOWS] for group in groups]
    if not 1 < len(groups) <= 2 * FEW or any(len(group) != 1 for group in drawn):
        return False
    firsts = [replace(group[0]) for group in drawn]
    for q in firsts:
        if evidence.rise(q) is evidence.Rise.SURELY:
            q.set_values(evidence.gains(q))
    return not any(q.entry.meter for q in firsts) and evidence.take_turns(firsts)


def _of_one_meter(quantities: list[Quantity]) -> bool:
    described = [q for q in quantities if q.words.known and q.words.measures]
    others = [q for q in quantities if q not in described and not q.behind]
    anchors = [q for q in described if q.words.meanings - {"total", "mean", "filler"}]
    if len(quantities) == 1 or not others or any(q.given for q in quantities):
        return True
    if anchors:
        at_the_grid = {q.flow for q in anchors} & {"net", "export"} or any(
            q.words.has("grid") for q in anchors
        )
        return len(others) < _MANY or bool(at_the_grid)
    flows = [q.flow or "value" for q in quantities if q.words.measures and q.words.rest]
    numbers = {tuple(re.findall(r"\d+", q.words.rest)) for q in quantities}
    numbered = len(numbers) > 1
    if len(set(flows)) == len(quantities) and not numbered:
        return True
    outward = [q for q in quantities if q.flow in OUTFLOWS and q.words.unit]
    if (
        outward
        and len(quantities) < _MANY
        and any(q.flow not in (None, *OUTFLOWS) for q in quantities)
    ):
        return True
    return _tariffs([[q] for q in quantities if q.flowing.any()]) and not any(
        map(evidence.by_day_only, quantities)
    )


def _doubt(quantities: list[Quantity], from_utility: bool) -> str | None:
    """Why these columns, which name no flow, may not be a meter each."""
    if any(q.name.startswith("column ") for q in quantities):
        return "they have no header"
    totals = [q for q in quantities if q.words.known and q.words.has("total")]
    named = [q for q in quantities if q not in totals]
    if len(quantities) > 4 * _MANY:
        return None
    if mains := [q for q in named if q.words.has("total", "grid", "behind")]:
        if len(mains) < len(named):
            return f"{mains[0].name!r} may include others, as parts of one meter"
    if totals and totals[0].varies and not evidence.is_sum(totals[0], named):
        if np.nansum(totals[0].values) > 1.05 * sum(np.nansum(q.values) for q in named):
            return f"{totals[0].name!r} is more than their sum, so they may be parts of one meter"
    sunny = [q for q in named if evidence.by_day_only(q)]
    if sunny and len(sunny) < len(named) <= _MANY:
        return f"{sunny[0].name!r} flows only by day, like solar power"
    units = {q.unit for q in named if _STATED_UNIT.search(q.name)}
    rising = {evidence.rise(q) is evidence.Rise.SURELY for q in named if q.varies}
    if (len(units) > 1 or len(rising) > 1) and evidence.related(named):
        return "one follows from another"
    if any(re.search(r"\d", q.words.rest) for q in named) or len(named) > _MANY:
        return None
    if len(named) <= FEW + 1 and any(evidence.sums(named)):
        return "one is the sum of others"
    if from_utility and len(named) > 1:
        return "they may be one meter's flows, in words that are not known"
    return None


def _as_one_meter(
    quantities: list[Quantity], doubtful: list[Quantity], setting: Setting, doubt: str
) -> None:
    """The values may prove it. If they do not, this is the likelier of two guesses."""
    choose_flows(quantities, setting)
    counted = [q for q in doubtful if q.live]
    by_values = [q for q in counted if q.entry.basis("role") is Basis.VALUES]
    sure = not any(q.entry.reasons["role"].in_doubt for q in doubtful)
    balanced = [q.flow for q in by_values] == ["net"]
    exclusive = len(counted) == 2 and np.sum(counted[0].flowing & counted[1].flowing) < 0.5 * min(
        q.flowing.sum() for q in counted
    )
    if not (sure and by_values and (balanced or exclusive)):
        for q in doubtful:
            q.entry.overrule("role", q.entry.role, Reason(Basis.GUESS, doubt))


def _each_a_meter(quantities: list[Quantity], titles: dict[str, str], setting: Setting) -> None:
    shared_unit = len(quantities) > 1 and all(
        q.unit and q.name.lower().endswith(q.unit.lower()) for q in quantities
    )
    shapes = Counter(_shape(q.name) for q in quantities)
    for q in quantities:
        title = titles[q.name] or q.name
        if not (shared_unit or _STATED_UNIT.search(title) or q.entry.unit):
            q.unit = None
        name = from_csv_text(without_unit(title) if q.unit else title)
        alone = not _shape(q.name) or shapes[_shape(q.name)] < 3
        if q.words.known and q.words.has("total", "mean", "extreme") and alone:
            q.drop(Basis.WORD, "a summary of the meters")
        elif not titles[q.name] and not q.given:
            q.drop(Basis.CUSTOM, "it has no header")
        elif alone and not q.unit and q.words.has("fuel", "cost") and _may_be_other(q.words):
            q.entry.choose("role", "load", Reason(Basis.GUESS, "it may be no electricity"))
        elif alone and q.words.known and q.flow:
            q.entry.choose("role", "load", Reason(Basis.GUESS, "it names a flow, among meters"))
        else:
            q.entry.choose("role", "load", Reason(Basis.CUSTOM, "a column a meter"))
        if q.entry.role == "load" and name != from_csv_text(q.name):
            q.entry.choose("meter", name, Reason(Basis.WORD, "in the header"))
    for q in live(quantities):
        settle_totals([q], setting.cumulative, setting.hints)


def _may_be_other(words: Label) -> bool:
    """ "Water Works" is a name. "Gas A", "Water 2" and "Gas usage East" may not be."""
    return words.measures or not re.search(r"[^\W\d]{3}", words.rest)
