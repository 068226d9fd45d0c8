"""What the words in a header or a channel's name mean, in the languages of common exports."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

# Patterns match whole words of folded text. An earlier meaning takes the words from a later one.
_VOCABULARY = {
    "cumulative": r"cumul\w*|\w*zahlerstand|meterstand|odometer|index"
    r"|(register|meter) read(ing)?s?",
    "controlled": r"controlled( load)?( \d)?",
    "export": r"export\w*|feed ?in|fed in|(to|into) (the )?grid|received|returned|reverse|surplus"
    r"|sold|outflow|\w*einspeis\w*|inject\w*|teruglever\w*|vertid\w*|excedent\w*|immess\w*",
    "import": r"import\w*|from (the )?grid|delivered|forward|purchased|bought|inflow|\w*bezug"
    r"|soutir\w*|afname|levering|prelev\w*",
    "generation": r"generat(ion|ed)|produ(ction|ced|ktion|ccion|zione)|solar|pv|\w*erzeugung",
    "net": r"net|netto",
    "consumption": r"consum\w*|consomm\w*|usage|used?|load|\w*verbrauch|verbruik|forbru[gk]"
    r"|forbrukning|kulutus|general",
    "price": r"prices?|rrp|lmp|\w*preis|prix|precio|prijs",
    "temperature": r"temp|temperat\w*|tair|t2m|dry ?bulb",
    "other": r"costs?|charges?|kosten|cout|bill\w*|currency|eur|usd|gbp|aud|pence|cents?|tax"
    r"|humid\w*|rhum|dwpt|dew ?point|wind|wdir|wspd|pres|pressure|irradiance|precip\w*|volt\w*"
    r"|current|amps?|frequency|factor|pf|[km]?va(rh?|h)?|reactive?|blind\w*|apparent|co2|carbon"
    r"|emissions?|qualit\w*|status|flags?|notes?|comments?|remarks?|post ?code|zip|capacity"
    r"|latitude|longitude|lat|lon|duration|length|multiplier|percent\w*|count|version|weekday"
    r"|week|holiday|unnamed( \d+)?|row",
    "fuel": r"gas|gaz|water|therms?|ccf|m3|gallons?|steam",
    "audit": r"creat\w+|updat\w+|modified|downloaded",
    "total": r"(sub|grand )?total\w*|sum|summe|gesamt|totaal|average|mean",
    "peak": r"max|maximum|min|minimum",
    "register": r"(off|on|mid|part) ?peak|peak|shoulder|night|ht|nt|hp|hc|dal|normaal"
    r"|(register|tariff?|rate|phase)( \d+| [abc])?",
    "channel": r"channel|kanal|suffix|direction|flow|category|type|obis|stream|richtung",
    "unit": r"units?|uom|unite|einheit|unidad|eenheid|measure",
    "zone": r"time ?zone|tz|offset",
    "start": r"start\w*|begin\w*|from|von|debut|inicio|van|inizio",
    "end": r"end|ends|ending|ende|end(date|time)\w*|to|until|stop|finish|bis|fin|tot|fine|he"
    r"|horodate|settlement ?date(?! period)",
    "year": r"year|jahr|annee",
    "month": r"month|monat|mois",
    "hour": r"hours?|hr|stunde|heure|hora|ora|uur",
    "minute": r"minutes?",
    "period": r"periode?|interval|slot|half ?hour|hh|sp",
    "time": r"date\w*|day|time\w*|\w*stamp|tstp|ts|dt|datum\w*|\w*zeit\w*|tag|jour|fecha|tijd\w*"
    r"|horodatage|epoch|unix|utc|gmt|local|when|(read|reading)(date|time)\w*",
    "point": r"nmi|mpan|mprn|prm|pdl|pod|ean|cups|esi ?id|icp|lcl ?id|zahlpunkt\w*|malo"
    r"|(service|usage|metering|supply) point",
    "meter": r"met(er|re)s?(id|no|number)?|zahler\w*|compteur|contador|participants?",
    "site": r"(site|building|home|house|household|customer|premises?|client|user|consumer)s?(id)?"
    r"|kunde\w*|property|facility|location",
    "account": r"account|serial|device|contract",
    "id": r"id|identif\w*|name|number|no|nr|ref|reference|code|key",
    "value": r"values?|readings?|reads?|energ\w*|power|demand|quantity|qty|amount|volume|\w*wert"
    r"|valeur|valor|waarde|puissance|\w*leistung|menge|electric\w*|elec",
    "filler": r"active?|actual|avg|grid|per|half|hourly|of|in|the|de|du|en|at|data|gross|real"
    r"|settlement|event|trading",
}
# Phrases that would lose their first word to a flow.
_FIRST = {"point": r"usage point", "site": r"consumer(?= id| no| number)"}
_PATTERNS = [
    (meaning, re.compile(rf"\b(?:{pattern})\b"))
    for meaning, pattern in (*_FIRST.items(), *_VOCABULARY.items())
]
_UNITS = {unit.lower(): unit for unit in ("kWh", "Wh", "MWh", "kW", "W", "MW")}
_UNIT = re.compile(
    r"(?<![^\W_])(?:(?:(?P<prefix>k|m|kilo|mega)[ _-]?)?(?:w|watts?)"
    r"(?P<hours>[ ·.-]?h|[ _-]?hours?)?)"
    r"(?![^\W_])|(?P<joined>kwh)",
    re.IGNORECASE,
)
_CODES = {
    "import": r"e\d|(1-[01]:)?1\.(8|9|29)\.\d|a\+|\+a",
    "export": r"b\d|(1-[01]:)?2\.(8|9|29)\.\d|a-|-a",
    "consumption": "gc",
    "controlled": r"cl\d?",
    "generation": "gg",
    "other": r"[qkv]\d|(1-[01]:)?[3-8]\.(8|9|29)\.\d|r[+-]",
}

FLOWS = ("net", "export", "import", "generation", "controlled", "consumption")
METER_WORDS = ("point", "meter", "site", "account", "id")
TIME_WORDS = ("time", "start", "end", "period", "hour", "year")


@dataclass(frozen=True)
class Label:
    meanings: frozenset[str]
    unit: str | None
    register: str
    """Words that tell one register of a meter from another, such as "off peak"."""
    rest: str
    """Words that we do not know, which is what makes a header a meter's name."""

    def has(self, *meanings: str) -> bool:
        return not self.meanings.isdisjoint(meanings)

    @property
    def flow(self) -> str | None:
        if {"import", "export"} <= self.meanings:
            return "net"
        return next((flow for flow in FLOWS if flow in self.meanings), None)

    @property
    def known(self) -> bool:
        return not self.rest and bool(self.meanings or self.unit)

    @property
    def not_energy(self) -> bool:
        return self.has("other", "price", "temperature", "fuel")


def fold(text: str) -> str:
    """Lower-case words with no accents or punctuation, split at camel case and digits."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = re.sub(r"(?i)[km]?va(rh?|h)\b|co2|t2m|m3", lambda match: match[0].lower(), plain)
    plain = re.sub(r"(?i)(?<![a-z])kva\b", "kva", plain)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z]{3})(?=\d)(?<!co)", " ", plain)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=2**14)
def label(text: str) -> Label:
    text = unicodedata.normalize("NFKC", text[:300])
    units = [_unit(match) for match in _UNIT.finditer(text)]
    rest = fold(_UNIT.sub(" ", text))
    meanings, register = set(), ""
    if re.search("[$€£¢%]", text):
        meanings.add("other")
    if re.search("°", text):
        meanings.add("temperature")
    for meaning, pattern in _PATTERNS:
        if found := [match[0] for match in pattern.finditer(rest)]:
            meanings.add(meaning)
            rest = pattern.sub("|", rest)
            if meaning in ("register", "controlled"):
                register += " ".join(found)
    words = rest.replace("|", " ").split()
    if meanings & set(FLOWS):
        register += "".join(word for word in words if re.fullmatch(r"[tl]\d", word))
        words = [word for word in words if not re.fullmatch(r"[tl]\d", word)]
    return Label(frozenset(meanings), units[-1] if units else None, register, " ".join(words))


def channel_label(text: str) -> Label:
    """As `label`, but also knowing the codes of NEM12, OBIS and Ausgrid."""
    plain = unicodedata.normalize("NFKC", text).lower().rstrip(".")
    for meaning, pattern in _CODES.items():
        if found := re.search(rf"(?<![\w.+-])(?:{pattern})(?![\w.+-])", plain):
            # A meter's first register has no name, so that it joins with files that name none.
            first = re.fullmatch(r"[eb]1|g[cg]|.*\.0|\W?a\W?", found[0])
            return Label(frozenset([meaning]), label(text).unit, "" if first else found[0], "")
    return label(text)


def without_unit(text: str) -> str:
    """A meter's name, from a header such as "Library (kWh)" or "library_kw"."""
    name = _UNIT.sub("", unicodedata.normalize("NFKC", text))
    return re.sub(r"\s*[(\[][\s/]*(hh|h)?[)\]]", "", name).strip(" _-/,") or text


def _unit(match: re.Match[str]) -> str:
    if match["joined"]:
        return "kWh"
    return _UNITS[(match["prefix"] or "")[:1].lower() + ("wh" if match["hours"] else "w")]
