"""The words that people use in the headers and the status column of failure records."""

import re
import unicodedata

from ninefold.units import UnitName


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_UNITS: dict[tuple[UnitName, float], str] = {
    ("second", 1): "s sec secs second seconds sekunden secondes segundos",
    ("minute", 1): "min mins minute minutes minuten minutos",
    ("hour", 1): "h hr hrs hour hours std stunden betriebsstunden heures horas ore uren",
    ("day", 1): "d day days tage jours dias giorni dagen",
    ("day", 7): "wk wks week weeks wochen semaines semanas",
    ("year", 1 / 12): "month months monate mois meses",
    ("year", 1): "y yr yrs year years jahre ans annees anos anni",
}
UNITS = {word: unit for unit, words in _UNITS.items() for word in words.split()}
"""A unit's name, as the nearest unit of ours and how many of those it is."""
USAGE = _set(
    "cycles kilocycles miles km kilometers kilometres mileage distance revolutions starts operations"
)
MULTIPLES = _set("thousand thousands million millions k kilo 000 1000 x1000 ms millisecond milliseconds")
TIME = (
    _set(
        "time times age ages life lifetime lifetimes duration durations ttf ttr tbf runtime uptime downtime "
        "zeit laufzeit dauer lebensdauer alter temps duree tiempo duracion tempo"
    )
    | USAGE
    # In the singular these name a part of a date.
    | {word for word in UNITS if len(word) > 2} - _set("day week month year min second")
)
CALENDAR = _set("date dates timestamp datum fecha day week month year")
IDENTIFIER = _set(
    "id ids row rows rownames index idx no nr serial sn unit item obs unnamed record asset tag part"
)

FAILURE = _set("failed failure failures fail fails event events died dead ausfall ausfalle ausgefallen")
SURVIVAL = _set(
    "censored suspended suspension suspensions survived survivor survivors surviving unfailed running "
    "working alive zensiert"
)
STATUS = _set(
    "status state outcome result condition censor cens censoring delta indicator f s c zustand etat estado"
)
COUNT = _set("count counts qty quantity freq frequency anzahl menge nombre cantidad quantite")
MAYBE_COUNT = _set("n num number units items weight weights")
"""These may as well be a serial number or a mass."""
FILLER = _set("is has of in or the at to right type code flag unit 0 1")

FAILED = frozenset(
    {*_set("f failed failure fail event dead died broken exact complete uncensored"), "not censored"}
    | _set("ausfall ausgefallen defekt panne defaillance defaillant fallo falla")
)
CENSORED = frozenset(
    SURVIVAL
    | _set("s c censor suspend susp survive ok operating operational right rc intakt censure censurado")
    | {"right censored", "in service", "still running", "not failed", "no failure", "in betrieb"}
)
YES = _set("1 yes y true t ja oui si wahr vrai")
NO = _set("0 no n false nein non falsch faux")
MISSING = frozenset({*_set("na nan null none unknown ? -"), "n a"})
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


def names_time(name: str) -> bool:
    words = name_tokens(name)
    return (
        words - UNITS.keys() == {"t"}
        or words == {"h"}
        or bool(words & TIME and not words & {"date", "timestamp"})
    )
