"""What headings mean, in the languages that exports commonly use."""

import re
import unicodedata
from functools import cached_property


def plain(text: str) -> str:
    """Returns the text in lower case, without accents or underscores."""
    letters = unicodedata.normalize("NFKD", text.replace("_", " "))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


class AnyWord:
    """A test of whether a text holds any of some words, also within camelCase.

    The words are parted by spaces, and each is a regular expression for a whole word in lower case
    without accents. `*` stands for the rest of a word: "*verbrauch" matches "Stromverbrauch".
    """

    def __init__(self, words: str) -> None:
        self._choices = "|".join(words.split()).replace("*", "[a-z]{0,20}")

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile(f"(?<![a-z])({self._choices})(?![a-z])")

    def __call__(self, text: str) -> bool:
        return bool(self._pattern.search(_spaced(text)))

    def split(self, text: str) -> tuple[list[str], str]:
        """Returns the words that the text holds, and the rest of it."""
        return self._pattern.findall(_spaced(text)), self._pattern.sub("", _spaced(text))


def _spaced(text: str) -> str:
    return plain(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", text))


# Columns about time.
TIME = AnyWord("*time* *date* *zeit* datum fecha data horodat* epoch unix ts start end utc tijd*")
START = AnyWord("*start* begin* from von ab debut inicio desde inizio van fra alku*")
END = AnyWord(
    "end ends ending ended endtime* enddate* *intervalend* *ende he bis until fin fine "
    "hasta tot till? eind* slutt?(?:tid*|dat*)? loppu* to$ to.(?:date|time)"
)
# With a date after them, these words close a report rather than each interval.
STAMPED_AT_END = AnyWord(
    r"(?:(?:hour|interval).ending|interval.end|intervall?ende|fin.d.intervalle"
    r"|end.of.(?:the.|each.)?interval|ende.des.intervalls)"
    r"(?!\W{0,3}(?:date|time\b|\d))"
)
HOUR = AnyWord("hours? hr he *stunde heure hora ora uur timme tunti")
PERIOD = AnyWord("period periode periodo interval sp")
HALF_HOUR = AnyWord("settlement sp hh half.?hour")
DURATION = AnyWord("duration dauer duree length interval.?min*")
TIME_ZONE = AnyWord("time.?zone tz zeitzone offset times")
YEAR, MONTH = AnyWord("year jahr annee ano"), AnyWord("month monat mois mes")
DAY, MINUTE = AnyWord("day tag jour dia"), AnyWord("minute min")

# Columns of values.
LOAD = AnyWord(
    "usage consum* consomm* demand load power energy import* delivered net value "
    "*verbrauch *leistung *bezug *wert valeur puissance verbruik quantity "
    "forbru* kulutus maara mængde volume? energie *arbeit"
)
# 1.29.0 and 2.8.1 are OBIS codes, by which European meters name their channels: the first number
# is 1 for imports and 2 for exports, and the last is the tariff register, or 0 for all of them.
_FROM_GRID = AnyWord("from.(?:the.)?grid")
IMPORT = AnyWord(
    "import* delivered consum* consomm* usage *bezug *verbrauch soutir* forward fwd afname "
    "offtake forbru* kulutus verbruik levering prelev* prelievo pobran* pobor odber uttag "
    r"purchased from.(?:the.)?grid a\+ \+a (?<![\d.])1\.(?:29|[589])\.\d"
)
_EXPORT = AnyWord(
    "export* surplus received *einspeis* eingespeist feed.?in inject* inyec* reverse returned "
    "teruglever* teruggelever* immess* immission* vertid* excedent* oddan* inmat* "
    r"rev(?=.?[km]?.?wh) (?<=wh.)rev "  # With no unit, it may be a revision.
    r"to.(?:the.)?grid (?<!\S)a-(?!\w) (?<!\S)-a (?<![\d.])2\.(?:29|[589])\.\d"
)
DIRECTION = AnyWord("direction flow *richtung richting sens sentido verso kierunek")
DIRECTION_PAIRS = [
    set(pair.split("/")) for pair in ("i/e", "imp/exp", "in/out", "d/r", "del/rec", "c/g")
]
# The parts that a load is split over: phases, and the registers of a tariff.
_PHASES = r"l[123](?!\d) (?:ph|phase|fase).?[123abc](?!\d)"
PHASE = AnyWord(_PHASES)
PART = AnyWord(
    rf"{_PHASES} (?:t|f|rate|tari[ef]*|part).?\d+ "
    r"(?:super.?)?(?:on|off|mid|part|semi)?.?peak shoulder day night controlled.load "
    "solar.(?:sponge|soak) "
    "(?:high|low|normal).(?:tariff|rate) ht nt (?:hoch|nieder)tarif tag nacht dag dal piek normaal "
    r"hp hc pleines? creuses? jour nuit punta llano valle [12]\.(?:29|[89])\.[1-9]"
)
# A load under these headings is read, with a note that it may not be the load.
_NOT_DRAWN = AnyWord(
    "generation generated solar pv produ[ck]tion produced erzeugung gas heat thermal steam"
)
MULTIPLIER = AnyWord(r"multiplier wandlerfaktor ct.ratio meter.constant [x\u00d7].?10+")
NET, READING = AnyWord("net"), AnyWord("read readings? total")
MAXIMUM = AnyWord("max maximum")
# A meter's running total. READING is weaker evidence of the same.
REGISTER = AnyWord(
    "cumul* register zahlerstand zaehlerstand index meterstand totali[sz]er "
    r"(?<![\d.])[12]\.8\.\d"
)
PRICE = AnyWord("price* *preis* prix precio prezzo *prijs *pris hinta lmp lbmp rrp rate tariff")
PRICE_PART = AnyWord("loss* cong congestion component system.energy ene mc[cel] mlc m?ghg")
TEMPERATURE = AnyWord("temp temperat* *temperatur tmp[cf]? t2m tair oat dry.?bulb* lampotila")
OUTDOOR = AnyWord("out outdoor* outside air aussen* *luft* exter* buiten* ambient dry.?bulb* 2m")
NOT_OUTDOOR_AIR = AnyWord(
    "dew* wet* apparent feel* chill soil ground water sea surface indoor* inside room supply "
    "return min* max* taupunkt* innen*"
)
_CELSIUS = AnyWord(r"c celsius centigrade deg(?:rees?)?c tmpc")
_FAHRENHEIT = AnyWord(r"f fahrenheit deg(?:rees?)?f tmpf")
# Columns that say which meter, channel or price zone a row belongs to.
KEY = AnyWord(
    "meter mpan mprn? nmi esiid prm cups pod zahlpunkt zahler*nummer site building "
    "account channel location zone node pnode region settlement.?point name entity sensor"
)
CHANNEL = AnyWord("channel kanal canal register suffix *stream entity sensor")
NOT_A_VALUE = AnyWord(
    r"id ptid no(?!\d) nr number *nummer code status quality flag version "
    "identifiant mpan nmi esiid prm cups"
)
STATUS = AnyWord("*status statut quality flag")
QUALITY = AnyWord(
    "actual estimat* substitut* measured valid* missing "
    "(?:no|geen|kein|pas.de).(?:usage|consum*|consomm*|verbr*)"
)
# Labels that say how or when a row was read, and so not which way its energy flowed.
QUALITY_LETTERS = {"A", "E", "S", "F", "N", "V", ""}  # A is actual, E estimated, and so on.
LENGTH_OR_CHANNEL = AnyWord(r"^pt\d+[hms]$ ^\d+.?min*$ ^e\d$")
NOT_A_DIRECTION = AnyWord(
    "resolution duration length season weekday day month year tou method source estimat* "
    "read*.type version"
)
# Columns that tell a corrected row from the one that it replaces.
CURRENT, SUPERSEDED = AnyWord("current latest"), AnyWord("superseded obsolete")
VERSION = AnyWord("version revision")
# Dates of paperwork, such as "Last updated", rather than of the reading.
CLERICAL = AnyWord("revis* creat* updat* modif* publish* issued export* download* bill*")
MONEY = AnyWord("cost* *kosten cout charges credit")
NOT_LOAD = AnyWord(
    "charge [km]?var* [km]?vah? react* inducti[ev]* capaciti[ev]* blind* apparent factor pf "
    "volt* amps? current temp temperat* therms? gas m3 ccf gallons? hz "
    r"(?<![\d.])[3-8]\.(?:29|[589])\.\d"
)
# These overrule KEY: "Meter read type" does not name a meter.
NOT_A_METER = AnyWord("read* status quality flag type period rate tariff tou")
EMISSIONS = AnyWord(r"(?:k?g|lbs?)(?=\s?/) (?:k?g)?co2e? carbon emission*")
UNIT = AnyWord("units? uom *einheit unite unidad measure* *enhe[dt]")
# Units that no option can turn into kW, and units that a user may knowingly take for kW.
FUEL_OR_WATER_UNIT = AnyWord(
    r"[sn]?m\^?3 ft3 [chm]cf therms? thm gal gallons? *lit(?:re|er)s? cubic.(?:met*|f[eo]*) "
    r"[(\[][dm]?l[)\]]"
)
_WATER = AnyWord("water waterverbruik *wasser wasserverbrauch eau agua acqua vand vatten vann")
_USES_WATER = AnyWord("hot heat* boiler chill* cool* pump* plant works treatment tower park")
_OTHER_UNIT = AnyWord("[km]?varh? [km]vah? amps? amperes? volts? [mg]j (?:k|mm)?btu")
# Rows of totals and statistics, which are not readings.
SUMMARY = AnyWord("*total* sum *summe gesamt* average mean avg min* max* peak contract* count")

_UNIT = re.compile(
    r"(?:(k|kilo|mega|(?<![a-z])m)[ -]?|(?<![a-z]))w(?:atts?)?"
    r"(?:el?|([ .*·⋅-]?(?:hours?|hrs?|h|stunden?))(/h)?)?(?![a-z])"
)
_PER = re.compile(
    r"(?:/|\b(?:per|pro|par|je|eur|usd|gbp|chf|[sdn][eko]k|ct|cents?|price))\s?([km])wh"
)
_CENTS = re.compile(
    r"¢|\b(?:c|ct|cts|p|pence|rp|rappen|[oø]re|snt|(?:euro?)?cents?|centimes?)\b|c€"
)


def _per_energy_prefix(text: str) -> str | None:
    """Returns the k or m of "per kWh" or "per MWh", or None.

    In "Usage / kWh" the stroke only introduces the unit.
    """
    per = _PER.search(text)
    named = per and per[0][0] == "/" and LOAD("".join(text[: per.start()].split()[-1:]))
    return per[1] if per and not named else None


def load_unit(text: str) -> str | None:
    """Returns kW, MWh or the like if the text names exactly one such unit, and else None."""
    if _per_energy_prefix(text := plain(text)) or re.search(r"[$€£] ?/ ?[km]w", text):
        return None
    units = {
        {"k": "k", "m": "M", "": ""}[prefix[:1]] + ("Wh" if hours and not per_hour else "W")
        for prefix, hours, per_hour in _UNIT.findall(text.replace("w/o", ""))
    }
    return units.pop() if len(units) == 1 else None


def price_unit(text: str) -> str | None:
    """Returns per_kwh, cents_per_kwh or per_mwh if the text names a price's unit, and else None."""
    pence = "GBp" in text
    text = plain(text)
    if not (per := _per_energy_prefix(text)) or (EMISSIONS(text) and not PRICE(text)):
        return None
    if per == "m" or "mills" in text:  # A mill is a thousandth of a dollar.
        return "per_mwh"
    return "cents_per_kwh" if pence or _CENTS.search(text) else "per_kwh"


def temperature_unit(text: str) -> str | None:
    """Returns celsius or fahrenheit if the text names exactly one of them, and else None."""
    text = re.sub("[°º]", " ", text)
    if _CELSIUS(text) == _FAHRENHEIT(text):
        return None
    return "celsius" if _CELSIUS(text) else "fahrenheit"


def foreign_unit(text: str) -> str | None:
    """Returns the unit that the text names, such as m3 or kvarh, if it is none of kW or kWh."""
    text = re.sub(r"(?<![(\[])\bM3\b", "", text)  # Outside brackets, it may be the third meter.
    units = FUEL_OR_WATER_UNIT.split(text)[0] + _OTHER_UNIT.split(text)[0]
    return units[0] if units and not load_unit(text) else None


def is_water(text: str) -> bool:
    """Returns whether the text names water itself, as "Water heater" does not."""
    return _WATER(text) and not _USES_WATER(text)


def is_export(text: str) -> bool:
    """Returns whether the text names energy sent to the grid, as "Received from grid" does not."""
    return _EXPORT(text) and not _FROM_GRID(text)


def is_import(text: str) -> bool:
    return IMPORT(text) and not is_export(text)


def is_not_drawn(text: str) -> bool:
    """Returns whether the text names exports, generation, gas or heat."""
    return is_export(text) or _NOT_DRAWN(text)


def names_a_value(text: str) -> bool:
    return bool(load_unit(text) or price_unit(text)) or LOAD(text) or PRICE(text)


def is_other_quantity(text: str) -> bool:
    """Returns whether the text names money, reactive power, gas or the like, not a load."""
    return MONEY(text) or ((NOT_LOAD(text) or EMISSIONS(text)) and not load_unit(text))
