"""The words that people use in the headers and the status column of failure records."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ninefold.units import SECONDS


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


WEEK, MONTH = 7 * SECONDS["day"], SECONDS["year"] // 12
_UNITS = {
    SECONDS["second"]: "s sec secs second seconds sekunden secondes segundos",
    SECONDS["minute"]: "min mins minute minutes minuten minutos",
    SECONDS["hour"]: "h hr hrs hour hours std stunden betriebsstunden heures horas ore uren",
    SECONDS["day"]: "d day days tage tagen jours dias giorni dagen",
    WEEK: "wk wks week weeks wochen semaines semanas",
    MONTH: "mo mos mths month months monate monaten mois meses",
    SECONDS["year"]: "y yr yrs year years jahre jahren ans annees anos anni",
}
UNITS = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
"""The seconds in each unit."""
USAGE = _set(
    "cycles kilocycles miles km kilometers kilometres mileage distance revolutions starts operations"
)
MULTIPLES = _set(
    "hundred hundreds thousand thousands million millions k kilo kh 10 100 000 1000 x100 x1000 log ln ms "
    "millisecond milliseconds rate per"
)
LIFE = USAGE | _set(
    "age ages life lifetime lifetimes ttf tbf runtime uptime survival laufzeit lebensdauer alter "
    "betriebszeit betriebsstunden"
)
DURATION = _set("duration durations ttr downtime dauer duree duracion")
TIME = (
    LIFE
    | DURATION
    | _set("time times zeit temps tiempo tempo")
    # In the singular these name a part of a date.
    | {word for word in UNITS if len(word) > 2} - _set("day week month year min second")
)
IN_USE = _set("operating operation operated run running service working")
DATE = _set("date dates timestamp datetime datum fecha")
CALENDAR = DATE | _set("day week month year")
SPELL = DURATION | _set("life lifetime lifetimes ttf tbf between since repair")
"""These name the length of one spell, not a reading of a clock."""
VAGUE = _set("x y v1 value values data observation observations sample samples column1")
OTHER_QUANTITY = _set(
    "cost costs price amount eur usd gbp kosten preis cout prix technicians technician crew staff people "
    "parts temperature temp pressure load voltage speed size capacity power priority severity"
)
CATEGORY = _set(
    "group batch lot class category band type kind mode model make stage zone site plant location line shift "
    "supplier vendor manufacturer cause code"
)
IDENTIFIER = _set(
    "id ids row rows rownames index idx no nr serial sn unit item obs unnamed record asset tag part ticket"
)
EQUIPMENT = _set(
    "id serial sn unit item asset tag equipment machine system device vehicle truck bus aircraft engine "
    "motor pump fan valve compressor turbine generator server socket position gerat anlage maschine pumpe"
)
UNIT = _set("unit units uom einheit unite unidad")

START = _set(
    "start started starting begin began beginning from since install installed installation commissioned "
    "commissioning fitted deployed opened reported created ship shipped mise beginn einbau einbaudatum "
    "eingebaut inbetriebnahme startdatum von debut installe pose inicio instalacion instalado"
)
END = _set(
    "end ended ending stop stopped to until finish finished removed removal replaced replacement retired "
    "decommissioned return returned fail failed failure closed restored resolved completed ende enddatum "
    "bis ausbau ausbaudatum ausgebaut ausfall ausfalldatum fin depose panne fallo retirado"
)
ENTRY = _set("entry entered truncation truncated trunc")
WATCH = ENTRY | _set(
    "watch watched watching observed observation monitored monitoring tracked tracking logging study "
    "enrolled enrolment acquired acquisition purchase purchased bought initial first t0 tstart"
)
LOWER = _set("lower left l lb tl")
UPPER = _set("upper right u r ub tr")
MAYBE_LOWER = LOWER | _set("low lo min minimum from after earliest")
MAYBE_UPPER = UPPER | _set("high hi max maximum before latest found detected discovered")
BOUND = _set("bound limit end endpoint interval t failure failed")
LAST = _set("last previous prior prev")
INSPECTED = _set("inspected examined inspection inspections checked")
SEEN = INSPECTED | _set("good ok seen check working alive running known")
RUNNING_TOTAL = _set("cumulative cum odometer meter clock")
AT_RISK = _set("tested test risk total sample population")
FLEET = _set("exposure total aggregated cumulative accumulated fleet unit device drive machine")

FAILURE = _set("failed failure failures fail fails event events died dead ausfall ausfalle ausgefallen")
SURVIVAL = _set(
    "censored suspended suspension suspensions survived survivor survivors surviving unfailed running "
    "working alive withdrawn zensiert"
)
STATUS = _set(
    "status state outcome result condition censor cens censoring delta indicator f s c zustand etat estado"
)
COUNT = _set("count counts qty quantity freq frequency anzahl menge nombre cantidad quantite")
MAYBE_COUNT = _set("n num number units items pieces pcs stuck stuckzahl occurrences weight weights")
"""These may as well be a serial number or a mass."""
FILLER = _set("is has of in or the at to right type code flag unit 0 1")
TIME_OF_DAY = START | END | FILLER | _set("time zeit uhrzeit heure hora day")

FAILED = frozenset(
    {*_set("f failed failure fail event dead died broken exact complete uncensored"), "not censored"}
    | _set("ausfall ausgefallen defekt panne defaillance defaillant fallo falla")
)
CENSORED = frozenset(
    SURVIVAL
    | _set("s c censor suspend susp survive ok operating operational right rc intakt censure censurado")
    | {"right censored", "in service", "still running", "not failed", "no failure", "in betrieb"}
)
LEFT = frozenset({"left", "l", "lc", "left censored"})
INTERVAL = frozenset({"interval", "i", "ic", "interval censored"})
PLANNED = _set("preventive preventative planned scheduled pm upgrade upgraded overhaul retired sold obsolete")
REASON = _set("reason why grund motif motivo")
YES = _set("1 yes y true t ja oui si wahr vrai")
NO = _set("0 no n false nein non falsch faux")
MISSING = frozenset({*_set("na nan null none unknown ? -"), "n a"})
BLANK = MISSING | {"", "*", ".", "--", "–", "—", "nat"}
INFINITE = _set("inf infinity infinite ∞")
STILL_OPEN = CENSORED | _set("open ongoing present current active now today")
"""What stands in place of an end date."""
NO_END = BLANK | STILL_OPEN
NO_TIME = NO_END | INFINITE
TOTALS = frozenset({*_set("total totals sum subtotal average mean median summe gesamt"), "grand total"})

_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_ENDING = re.compile(r"(hour|day|week|month|year|minute|failure|survivor)\(s\)|['’]s\b")
_LONGEST = 200


def _name_words(name: str) -> list[str]:
    return _WORD.findall(_ENDING.sub(r"\1", folded(_HUMP.sub(" ", name[:_LONGEST]))))


def name_tokens(name: str) -> set[str]:
    """The words of a name, in lower case and without accents; `TimeToFailure` has three."""
    return {*_name_words(name)}


def units_in(name: str) -> set[str]:
    """A word with other meanings, such as `s`, `min` or `second`, is a unit only at the end."""
    found = _name_words(name)
    clear = {word for word in found if word in TIME or word in ("h", "hr")}
    return {*clear, *found[-1:]} & UNITS.keys()


def folded(text: str) -> str:
    if text.isascii():
        return text[:_LONGEST].lower().strip()
    letters = unicodedata.normalize("NFKD", text[:_LONGEST]).casefold()
    return "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf")).strip()


def plain(cell: str) -> str:
    """A cell without its case, accents and punctuation, and with 1.0 as 1."""
    text = folded(cell)
    if whole := re.fullmatch(r"'?(-?)0*(\d+)(?:[.,]0*)?(?:e\+?0+)?", text):
        return whole[1] + whole[2]
    return " ".join(_WORD.findall(text)) or text


def absent_times(cells: Iterable[str]) -> dict[str, float]:
    """Those that stand for a missing time, as NaN, or for one that has not come, as infinity."""
    said = ((cell, plain(cell)) for cell in cells)
    return {cell: math.nan if word in BLANK else math.inf for cell, word in said if word in NO_TIME}


def has_other_unit(name: str, *, is_bare: bool) -> bool:
    """Such as miles or thousands. Where no unit is known, brackets may hold an unknown one."""
    return bool(name_tokens(name) & (USAGE | MULTIPLES) or (is_bare and re.search(r"[(\[]", name)))


def names_time(name: str) -> bool:
    words = name_tokens(name)
    return (
        words - UNITS.keys() == {"t"}
        or words == {"h"}
        or bool(words & TIME and not words & {"date", "timestamp"})
    )
