"""The usual headers, in the main European languages.

A word only proposes a reading. The guesser accepts it if the values bear it out.
"""

import functools
import re

from offtrend.reading.labels import is_dated, readings
from offtrend.reading.options import MEASURES
from offtrend.reading.words import fold, words_of

PERIOD_UNITS = {
    "week": "week wk epiweek isoweek woche kw semaine semana settimana vecka uge uke viikko "
    "tydzien tyden",
    "month": "month monat mois mes mese maand manad maned kuukausi miesiac mesic",
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal kwartal",
    "year": "year yr jahr annee an ano anio anno jaar ar aar vuosi rok season saison temporada "
    "stagione seizoen fy",
    "date": "date datum fecha data dato dt paiva",
    "day": "day tag jour dia giorno dag dzien",
}
# Where two columns could play a role, one with a word from here is preferred.
_USUAL = {
    "expected": "expected exp expect e",
    "population": "population pop exposure denominator personyears pyears pyrs offset",
    "stratum": "age agegroup agegrp ageband sex gender race ethnicity stratum",
    "count": "count counts cases case observed obs deaths death events admissions accidents "
    "number n o y",
    "period": "period year yr week wk date month quarter qtr time day t",
    "area": "area region code county district municipality tract zone geography location state "
    "province ward ccg lad ltla lsoa msoa fips geoid id name areacode areaname",
}
_AGE = "age ages aged agegroup agegrp ageband alter altersgruppe edad idade etaria eta leeftijd "
_AGE += "alder wiek vek"
_SEX = "sex gender geschlecht sexe sexo sesso geslacht kon kjonn plec pohlavi"
_FURTHER = {
    "expected": "erwartet erwartete attendu attendus esperado esperados attesi verwacht",
    "population": "popestimate popn inhabitants residents einwohner einwohnerzahl bevolkerung "
    "bevoelkerung habitants poblacion habitantes populacao popolazione abitanti bevolking "
    "inwoners befolkning folkmangd vaesto ludnosc",
    "stratum": f"{_AGE} {_SEX} raca raza",
    "count": "numerator anzahl falle faelle fallzahl todesfalle sterbefalle gestorbene cas deces "
    "casos defunciones fallecidos muertes obitos mortes internacoes casi decessi morti aantal "
    "gevallen overledenen antal antall doda dode liczba zgony pocet",
    "period": " ".join(
        [*PERIOD_UNITS.values(), "periode periodo perioden zeit zeitraum tid okres"]
    ),
    "area": "geo country nation territory borough city town zip zipcode postcode nuts utla admin "
    "authority jurisdiction entity mun "
    "canton kanton land bundesland kreis landkreis gemeinde bezirk ags gebiet commune "
    "departement dep pays municipio provincia comunidad ccaa departamento comuna estado uf pais "
    "concelho distrito regiao comune regione gemeente provincie regio kommun kommune lan fylke "
    "kunta powiat gmina wojewodztwo kraj obec codigo cod codice kod uid nom nome naam navn namn "
    "nazwa",
}
# In order of precedence: "expected deaths" is an expected count, and "age code" a stratum.
_ROLES = {role: {*words.split(), *_FURTHER[role].split()} for role, words in _USUAL.items()}
_SUBJECTS = set(
    "disease diseases indicator cause condition pathogen diagnosis icd measure metric variable "  # noqa: SIM905
    "syndrome organism krankheit erreger maladie pathologie enfermedad causa doenca agravo "
    "malattia ziekte".split()
)
_LEVELS = {"type", "level", "typ", "ebene", "niveau", "nivel", "tipo", "livello"}
_DERIVED = {"rate", "ratio", "per", "percent", "percentage", "pct", "share", "frac", "fraction"}
_DERIVED |= {"proportion", "density", "smr", "sir", "lower", "upper", "incidence", "inzidenz"}
_DERIVED |= {"change", "difference", "taux", "tasa", "taxa", "tasso"}
# These say that a column identifies something, but not that it is a place.
_IDENTIFIERS = {"id", "uid", "code", "codigo", "cod", "codice", "kod"}
_NAMES = {"name", "nom", "nome", "naam", "navn", "namn", "nazwa"}
_LARGE_AREAS = {"state", "province", "region", "country", "nation", "land", "bundesland", "uf"}
_LARGE_AREAS |= {"estado", "provincia", "regione", "departement", "canton", "kanton", "parent"}
_COMPOUND_ENDS = (
    "jahr",
    "woche",
    "monat",
    "datum",
    "quartal",
    "year",
    "kreis",
    "falle",
    "gemeinde",
)
_CUMULATIVE = re.compile(r"\b(cum|cumul\w*|kumul\w*|ac+umul\w*|running|ytd|to date)\b")


@functools.lru_cache(maxsize=50_000)
def role_of(header: str) -> str | None:
    """Return the role that a header suggests, or None.

    It is a measure, or stratum, period, area, subject (such as a disease), area type, or derived
    (such as a rate).
    """
    words = _keywords(header)
    if _DERIVED & words or "%" in header:
        return "derived"
    # "Week number" is a period, though "number" alone is a count.
    roles = [role for role, names in _ROLES.items() if names & (words - {"number"})]
    if _SUBJECTS & words and not set(roles) & {*MEASURES, "period"}:
        return "subject"
    if _LEVELS & words and (roles == ["area"] or words == {"level"}):
        return "area type"
    usual = [role for role in roles if is_usual(header, role)]
    if roles or "number" in words:
        return [*usual, *roles, "count"][0]
    # The style of the UK's statistics office, as in LAD21CD.
    return "area" if re.fullmatch(r"[a-z]+\d\d(cd|nm)|[a-z]+(code|name)", header.lower()) else None


def is_usual(header: str, role: str) -> bool:
    if role == "area" and re.fullmatch(r"[a-z]+\d\d(cd|nm)|[a-z]+(code|name)", header.lower()):
        return True
    return bool(_keywords(header).intersection(_USUAL[role].split()))


def is_bare(header: str, role: str) -> bool:
    """Say whether the header is one of the role's words and nothing more."""
    return "".join(words_of(header)) in _ROLES[role]


def unit_of(header: str) -> str | None:
    words = _keywords(header)
    return next((unit for unit, names in PERIOD_UNITS.items() if words & {*names.split()}), None)


def is_name(header: str) -> bool:
    return bool(re.search(r"name|\d\dnm$", header.lower()) or _NAMES & _keywords(header))


def is_identifier(header: str) -> bool:
    words = words_of(header)
    numbered = len(words) > 1 and words[0] in ("case", "record", "row", "patient", "event")
    return bool(_IDENTIFIERS.intersection(words)) or (numbered and words[-1] in ("number", "no"))


def names_a_place(header: str) -> bool:
    if re.fullmatch(r"[a-z]+\d\d(cd|nm)", header.lower()):
        return True
    return role_of(header) == "area" and bool(
        _keywords(header) & (_ROLES["area"] - _IDENTIFIERS - _NAMES)
    )


def is_large_area(header: str) -> bool:
    return bool(_LARGE_AREAS & _keywords(header))


def is_cumulative(header: str) -> bool:
    return bool(_CUMULATIVE.search(" ".join(words_of(header))))


def stratum_key(header: str) -> str:
    """Return a name for a stratum that two tables can join on, as 'age' for 'Age group'."""
    words = _keywords(header)
    shared = [key for key, names in (("age", _AGE), ("sex", _SEX)) if words & {*names.split()}]
    return shared[0] if len(shared) == 1 else "".join(words_of(header))


def stratum_role(header: str) -> str:
    """Return the role that a plan gives to a stratum with this header."""
    return key if (key := stratum_key(header)) in ("age", "sex") else "stratum"


def is_part(label: str) -> bool:
    return bool(re.match(r"\W*(of which|darunter|dont|waarvan|di cui|varav)\b", fold(label)))


def is_no_case(label: str) -> bool:
    return bool(
        re.match(r"(discard|descart|exclud|negativ|not a case|non-?case|ruled out)", fold(label))
    )


def _keywords(header: str) -> set[str]:
    """Return the words of a header that are looked up in the lists of usual words."""
    words = words_of(header)
    # German joins its words, as in Meldejahr.
    ends = {end for end in _COMPOUND_ENDS for word in words if word.endswith(end)}
    # A single letter means something only as the whole header.
    return {"".join(words), *(word for word in words if len(word) > 1), *ends}


@functools.lru_cache(maxsize=50_000)
def split_header(header: str) -> tuple[str, str]:
    """Split a header into a stem and a period, as 'obs2000' into ('obs', '2000').

    Both are empty if the header holds no period.
    """
    if role_of(header) and header.isalpha():
        return "", ""
    if _stands_alone(header):
        return "", header
    edges = r"(?<=[\W_])(?=[^\W_])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=\D)|(?<=[a-z])(?=[A-Z])"
    cuts = [found.start() for found in re.finditer(edges, header)]
    splits = [(header[:at], header[at:]) for at in cuts]
    splits += [(header[at:], header[:at]) for at in reversed(cuts)]
    splits = [(stem.strip("_-.:,() "), period.strip("_-.:, ")) for stem, period in splits]
    splits = [(stem, x if x.count("(") == x.count(")") else x.strip("() ")) for stem, x in splits]
    for stem, period in splits:
        if _stands_alone(period) and not re.search(r"\d", stem):
            # "Time10" is the whole of its period's name, where "obs10" is not.
            keep = role_of(stem) == "period" and period.isdigit() and len(period) < 4
            return stem.lower(), header if keep else period
    # A stem with digits of its own, as in "COVID-19 deaths 2021", needs a surer period.
    for stem, period in splits:
        if _stands_alone(period) and is_dated(period) and re.search(r"[^\W\d]{3}", stem):
            return stem.lower(), period
    return "", ""


def _stands_alone(label: str) -> bool:
    """Say whether a label is a period by itself, and not a word followed by a number."""
    return bool((readings(label) or readings(label, "mdy")).keys() - {"numbered"})
