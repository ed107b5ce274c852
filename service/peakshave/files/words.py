"""What headings mean, in the languages that exports commonly use."""

import re
import unicodedata
from collections.abc import Iterable
from typing import SupportsInt


def plain(text: str) -> str:
    """Lower case, without accents or underscores."""
    letters = unicodedata.normalize("NFKD", text.replace("_", " "))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


class Words:
    """Whole words, also within camelCase. `*` stands for the rest of a word."""

    def __init__(self, words: str) -> None:
        choices = "|".join(words.split()).replace("*", "[a-z]{0,20}")
        self._pattern = re.compile(f"(?<![a-z])({choices})(?![a-z])")

    def __call__(self, text: str) -> bool:
        return bool(self._pattern.search(plain(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", text))))


TIME = Words("*time* *date* *zeit* datum fecha data horodat* epoch unix ts start end utc tijd*")
START = Words("*start* begin* from von ab debut inicio desde inizio van fra")
END = Words("end ends ending ended endtime* enddate* *intervalend* *ende he bis until fin fine "
            "hasta tot til eind* to$ to.(?:date|time)")  # fmt: skip
HOUR = Words("hour hr he *stunde heure hora ora uur")
PERIOD = Words("period periode periodo interval sp")
DURATION = Words("duration dauer duree length")
TIME_ZONE = Words("time.?zone tz zeitzone offset times")
YEAR, MONTH = Words("year jahr annee ano"), Words("month monat mois mes")
DAY, MINUTE = Words("day tag jour dia"), Words("minute min")

LOAD = Words("usage consum* consomm* demand load power energy import* delivered net value "
             "*verbrauch *leistung *bezug *wert valeur puissance verbruik quantity")  # fmt: skip
IMPORT = Words("import* delivered consum* consomm* usage *bezug *verbrauch soutir* forward afname")
EXPORT = Words("export* surplus received *einspeis* feed.?in inject* reverse teruglever*")
NET = Words("net")
REGISTER = Words("cumul* register zahlerstand zaehlerstand index meterstand")
PRICE = Words("price* *preis* prix precio prezzo *prijs pris lmp lbmp rrp rate tariff")
PRICE_PART = Words("loss* congestion component system.energy")
KEY = Words("meter mpan mprn nmi esiid prm cups pod zahlpunkt zahler*nummer site building "
            "account channel location zone node pnode region settlement.?point name")  # fmt: skip
NOT_A_VALUE = Words(r"id ptid no(?!\d) nr number *nummer code status quality flag version "
                    "identifiant mpan nmi esiid prm cups")  # fmt: skip
STATUS = Words("status quality flag")
CLERICAL = Words("revis* creat* updat* modif* publish* issued export* download* bill*")
MONEY = Words("cost* *kosten cout charges credit")
NOT_LOAD = Words("charge [km]?var* [km]?vah? reactive blind* apparent factor pf volt* amps? "
                 "current temp temperat* co2 carbon therms? gas m3 ccf gallons? hz")  # fmt: skip
NOT_A_METER = Words("read* status quality flag type period rate tariff tou")
UNIT = Words("units? uom *einheit unite unidad measure*")
SUMMARY = Words("*total* sum *summe gesamt* average mean avg min* max* peak contract* count")

_UNIT = re.compile(
    r"(?:(k|kilo|mega|(?<![a-z])m)[ -]?|(?<![a-z]))w(?:atts?)?"
    r"([ -]?(?:hours?|hrs?|h|stunden?))?(/h)?(?![a-z])"
)
_PER = re.compile(r"(?:/|\b(?:per|pro|par|je)|\b(?:eur|usd|gbp|ct|cents?))\s?([km])wh")
_CENTS = re.compile(r"¢|\b(?:c|ct|cts|p|pence|rp|ore|(?:euro?)?cents?|centimes?)\b|c€")


def load_unit(text: str) -> str | None:
    """kW, MWh and the like, where the text names exactly one."""
    if price_unit(text):
        return None
    units = {
        {"k": "k", "m": "M", "": ""}[prefix[:1]] + ("Wh" if hours and not per_hour else "W")
        for prefix, hours, per_hour in _UNIT.findall(plain(text).replace("w/o", ""))
    }
    return units.pop() if len(units) == 1 else None


def price_unit(text: str) -> str | None:
    text = plain(text)
    if not (per := _PER.search(text)):
        return None
    if per[1] == "m":
        return "per_mwh"
    return "cents_per_kwh" if _CENTS.search(text) else "per_kwh"


def is_other_quantity(text: str) -> bool:
    """Whether it names money, reactive power, gas or the like, rather than a load."""
    return MONEY(text) or (NOT_LOAD(text) and not load_unit(text))


def quoted(texts: Iterable[str], most: int = 20) -> str:
    """A list short enough for a message."""
    texts = list(texts)
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(repr(text[:60]) for text in texts[:most]) + more


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"
