"""Read the units and currencies in a header, and find the factor to MW or to a price per MWh."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from storage.series.names import folded
from storage.series.seconds import DAY, HOUR, MINUTE, lasting
from storage.series.spec import Kind

_IN_MEGA = {"m": 1e-9, "": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}
_PREFIXES = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G", "t": "T"}

# Other scripts, and what only a capital or a dot tells from a whole currency.
_RESPELLED = {
    "кВт": " kW", "МВт": " MW", "ГВт": " GW", "Wч": "Wh", "W·ч": "Wh", "W*ч": "Wh",
    "千瓦": " kW", "兆瓦": " MW", "W时": "Wh", "W時": "Wh",
    "GBp": "pence", "Rp.": "Rappen",
}  # fmt: skip
_UNIT = re.compile(
    r"(?:(?<![a-z])|(?<=per)|(?<=[a-z]{3})(?=[kmg]wh?$))"
    r"(?P<prefix>k|m|g|t(?=wh)|kilo|mega|giga|)(?:watts?|w)[ _·⋅*.-]?(?P<hours>h|hr|hours?)?"
    r"(?:el?|ac|dc|m[eé]d)?(?P<per_hour>/h)?"
    r"(?![a-z\d]|/(?!mo|min|mth|m[aå]+n|m[eê]s|kwar|kk)[mk])"  # but not for each m² or kWp
)
_SMALL_M = re.compile(r"(?<![^\W\d_])m[wW][hH]?(?![a-z])")  # as milliwatts are written

_TIMES = {
    "s|secs?|seconds?": 1,
    "min|minut[a-z]*": MINUTE,
    "qh|quarter[ _-]?hour|viertelstunde|kwartier|1[⁄/]4 ?h": 15 * MINUTE,
    "hh|half[ _-]?hour|1[⁄/]2 ?h": 30 * MINUTE,
    "h|hrs?|hours?|std|stunden?|heures?|h?ora|uur|timme": HOUR,
    "dy?|days?|tage?|j|jours?|d[ií]a|giorno|dag|dygn|døgn|vrk|dzień|den|сут|日|天": DAY,
    "wk|weeks?|woche|semaine|semana|settimana|vecka|uke": 7 * DAY,
    "mo|mth|months?|monat|mois|m[eê]se?|maand|månad|måned|kk|月": 365 * DAY / 12,
    "a|y|yr|years?|annum|jahr|an|a[nñ]o|anno|jaar|år|年": 365 * DAY,
}
_FOR_EACH = r"[)\]]?[ _]*[(\[]?(?:/|per|pro|par|por|je|an? |p\.)[ _(]*(?:(\d+(?:[.,]\d+)?)[ _-]?)?"
# These may make a rate of an energy, but they also name a day tariff or the view of a portal.
_BY_THE_DAY = re.compile(r"daily|täglich|(per|pro)[ _](day|tag)|wh[ _·⋅.-]+(day|d[-−]1)(?![a-z])")
_BEFORE_WATTS = re.compile(r"([(\[]|\bin |(power|output|load|energy)[ _])$")

_CODES = "eur|usd|gbp|aud|nzd|cad|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|hrk|jpy|inr|brl|mxn|zar|cny|krw|sgd|php"
_WHOLE = rf"([a-jl-z][a-z]?)?\$|[€£¥₹₩₺₽円元원]|{_CODES}|euros?|dollars?|yen|yuan|kr|zł|kč|ft|lei|rs|tl|руб"
_HUNDREDTH = (
    r"(euro?|us|€|\$)?[ -]?(c|¢|cts?|cents?|cent[ie]m[eo]s?|c[eé]ntimos?|centavos?)[ .]?(€|eur)?"
    r"|snt|p|pence|[øöo]re|rappen|gr|paise"
)
_PRICE = "price|preis|prix|precio|prezzo|pris|cost|tariff"
_MONEY = re.compile(rf"[$€£¥円元]|{_PRICE}|dollar|(?<![a-z])({_CODES}|euros?|lmp|lbmp|rrp)(?![a-z])")
_IN_HUNDREDTHS = re.compile(rf"(?<![a-z])({_HUNDREDTH})[. _]*(/|per|pro|par|por|_| )[ _]*$")
_MULTIPLE = re.compile(
    r"(?:(?<=[(\[x×])|\bin )(?:1[, .]?000|10\^\d) ?(?=\D*$)|'000s?|thousands?|millions?|万"
    r"|(?<![a-z])(?:k[$€£]|[kt](?:eur|usd|sek|nok|dkk))"
)
_MULTIPLE_AFTER = re.compile(r"[)\],]? ?\(?([x×*] ?10*[,.^]?\d+|(?:in )?(?:thousand|million)s?|'000s?)")
# A number that belongs to the unit after it, as in "(0.1 kWh)" or "5kW array", and unlike in "Meter 2 kWh".
_AMOUNT = re.compile(r"([(\[]|\D/|\b(of|per) ) ?(?!1 ?$)\d+([.,]\d+)? ?$|(^| )\d+([.,]\d+)?$")
_SHARE = re.compile(r"[(\[](%|p\.?u\.?)[)\]]")


@dataclass(frozen=True)
class Unit:
    name: str  # as in the `unit` key
    in_hundredths: bool = False  # of the currency: cents, pence or øre
    doubt: str = ""  # text beside the unit that may change its size
    seconds: float = 0  # that each energy is for, where that is stated and may not be its row's length
    small_m: str = field(default="", compare=False)  # its spelling, if it could also mean milli
    is_vague: bool = False  # whether the header only hints at `seconds`, as "kwh_day" does

    @classmethod
    def given(cls, key: str) -> "Unit":
        """Return the unit that the `unit` key names."""
        return cls(f"M{key[1:]}", small_m=key) if key.startswith("m") else cls(key)

    @property
    def kind(self) -> Kind:
        if not self.name.startswith("per_"):
            return "power"
        return "price" if self.name.endswith("h") else "reserve"

    @property
    def is_energy(self) -> bool:
        return self.kind == "power" and self.name.endswith("h")

    @property
    def is_per_step(self) -> bool:
        """Tell whether each value is an amount for its whole step, which must be divided by the hours."""
        return (self.is_energy and not self.seconds) or self.name.endswith("_step")

    def serves_as(self, kind: Kind | None) -> bool:
        """A price per MW and hour is also written as one per MWh."""
        return kind in (None, self.kind) or (kind, self.kind) == ("reserve", "price")

    @property
    def factor(self) -> float:
        size = _IN_MEGA[self.name.removeprefix("per_").partition("W")[0]]
        if self.kind != "power":
            return (0.01 if self.in_hundredths else 1) / size
        return size * HOUR / self.seconds if self.seconds else size

    @property
    def is_converted(self) -> bool:
        return self.factor != 1 or self.is_per_step

    @property
    def as_key(self) -> str:
        """Return what to write after `unit =`."""
        if self.seconds:
            return f'"{self.name.removesuffix("h")}" with scale = {HOUR / self.seconds:.6g}'
        return f'"{self.name}"{" with scale = 0.01" * self.in_hundredths}'

    def __str__(self) -> str:
        name = self.name.replace("_step", " and step").replace("_", " ")
        if self.seconds:
            return f"{name} per {lasting(self.seconds).removeprefix('1 ')}"
        return f"hundredths {name}" if self.in_hundredths else name


@lru_cache(maxsize=1 << 12)
def unit_in(text: str) -> Unit | None:
    """Find the unit in a header such as "Price [EUR/MWh]", "load_kw" or "Output (W)"."""
    plain = _plain(text)
    for match in _UNIT.finditer(plain):
        prefix, before, after = _PREFIXES[match["prefix"]], plain[: match.start()], plain[match.end() :]
        multiple = _multiple(before, after)
        if _is_rating(before, after) or (_AMOUNT.search(before) and not multiple):
            continue
        if not (prefix or plain in ("w", "wh") or _BEFORE_WATTS.search(before)):
            continue  # a lone W is more often the west
        is_divisor, is_money = re.search(r"(/|per)[ _]?$", before), _MONEY.search(plain)
        if match["hours"] and (is_divisor or is_money):
            if _IN_HUNDREDTHS.search(before):
                return Unit(f"per_{prefix}Wh", in_hundredths=True)
            return Unit(f"per_{prefix}Wh", doubt=multiple or (_unknown_coin(before) if prefix == "k" else ""))
        if is_divisor and (is_money or (match["per_hour"] and _IN_HUNDREDTHS.search(before))):
            return _capacity_price(prefix, before, match["per_hour"] or after)
        if re.search(r"(per|wh? ?/)[ _]?$", before):
            continue  # for each kW, unlike "Load / kW"
        small_m = found[0] if prefix == "M" and (found := _SMALL_M.search(_respelled(text))) else ""
        if match["hours"] and not match["per_hour"]:
            is_vague = not (seconds := _stated_time(after)) and bool(_BY_THE_DAY.search(plain))
            return Unit(f"{prefix}Wh", False, multiple, DAY if is_vague else seconds, small_m, is_vague)
        return Unit(f"{prefix}W", doubt=multiple, small_m=small_m)
    return None


def _stated_time(after: str) -> float:
    """Return the seconds that follow a unit of energy, as in "kWh/day" or "kWh per 15 min", or else 0."""
    for names, seconds in _TIMES.items():
        if found := re.match(rf"{_FOR_EACH}(?:{names})(?![^\W_])", after):
            return float((found[1] or "1").replace(",", ".")) * seconds
    return 0


def _is_rating(before: str, after: str) -> bool:
    """Tell whether a unit gives a generator's size, as in "5 kW array (W)" or "5 MW wind farm (%)"."""
    return bool(re.search(r"\d ?$", before) and (_UNIT.search(after) or _SHARE.search(after)))


def _multiple(before: str, after: str) -> str:
    """Find the factor around a unit, as in "1000 kWh" or "kWh x 1000"."""
    if found := _MULTIPLE.search(before):
        return found[0].strip()
    return found[1] if (found := _MULTIPLE_AFTER.match(after)) else ""


def _capacity_price(prefix: str, before: str, after: str) -> Unit:
    """Read a price per MW, which is for an hour, for some other time, or for a time that is not stated."""
    in_hundredths = bool(_IN_HUNDREDTHS.search(before))
    if re.match(r"[)\] _]*(/|per|and|[*·x-])[ _]*(h|hr|hour)(?![a-z])", after):
        return Unit(f"per_{prefix}Wh", in_hundredths)
    period = re.search(r"\d+ ?(h|min)[a-z]*|day|week|mo(nth)?\b|year|yr|block|period|isp|ptu", after)
    return Unit(f"per_{prefix}W", in_hundredths, doubt=period[0] if period else "")


def mentions_money(text: str) -> bool:
    return bool(_MONEY.search(_plain(text)))


def is_currency(text: str) -> bool:
    """Tell whether the text is a whole currency, such as "EUR" or "$", and no more."""
    return bool(re.fullmatch(_WHOLE, _plain(text)))


def currency_in(text: str) -> str | None:
    """Return the code of the currency that a header names."""
    found = re.search(rf"(?<![a-z])({_CODES})(?![a-z])", _plain(text.replace("€", " EUR ")))
    return found[0].upper() if found else None


def _respelled(text: str) -> str:
    text = re.sub(r"(?i)milli[ -]?watts?([ -]?h(?:ours?)?)?", lambda found: "mWh" if found[1] else "mW", text)
    for spelling, usual in _RESPELLED.items():
        text = text.replace(spelling, usual)
    return text


def _plain(text: str) -> str:
    spaced = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=Wh)(?=Per)", " ", _respelled(text)))
    return re.sub(r"(?<![a-z])(kilo|mega|k|m)[ _-](?=wh\b|watt)", r"\1", spaced)


def _unknown_coin(before: str) -> str:
    """Return the coin before a slash, unless it is a whole currency. Prices per kWh are often in cents."""
    found = re.search(r"([^\s(\[,_]+?)[. ]*/ ?$", before)
    return found[1] if found and not re.fullmatch(f"{_WHOLE}|{_PRICE}", found[1]) else ""
