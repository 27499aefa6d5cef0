"""The usual headers and labels, in the main European languages.

A word only proposes a reading. The planner accepts it if the values bear it out.
"""

import functools
import re
import unicodedata

MEASURES = ("count", "expected", "population")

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

_TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?\b.*|.*\b(sub)?total\)?|all( (ages?|areas|years|persons|people|"
    r"regions|counties|districts|sexes|genders|races|causes|cases|age groups))?|persons|"
    r"both( sexes| genders)?|overall|national|nationwide|sum|(ins)?gesamt|summe|zusammen|alle|"
    r"ensemble|tous( ages)?|totale|totaal|totalt|todos|todas( las edades)?|ambos( sexos)?|tutti|"
    r"i alt|yhteensa|ogolem|razem|celkem"
)
_UNKNOWN = re.compile(
    r".*\b(unknown|unassigned|unallocated|unspecified|undetermined|not (stated|known|specified|"
    r"reported|recorded)|unbekannt|nicht (ermittelbar|erhoben|zuordenbar)|ohne angabe|inconnue?s?|"
    r"non (precise|renseigne)e?|desconocid[oa]s?|no consta|sin especificar|ignorad[oa]s?|"
    r"nao informad[oa]|sconosciut[oa]|non not[oa]|"
    r"in fase di definizione|fuori regione|onbekend|okand|ukendt|ukjent|tuntematon|"
    r"nieznan[ya])\b.*|out of .*|unk|missing|null|n/a|\?+"
)
_SEXES = {
    "male": "m male males man men mannlich maennlich manner homme hommes h hombre hombres "
    "masculino maschi mannen",
    "female": "f female females woman women w weiblich frauen femme femmes mujer mujeres feminino "
    "femenino femmine vrouwen",
}


def fold(text: str) -> str:
    """Lower case, with no accents and single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(str.maketrans("øłØŁ", "olOL")))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


@functools.lru_cache(maxsize=50_000)
def words_of(header: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


@functools.lru_cache(maxsize=50_000)
def role_of(header: str) -> str | None:
    """One of the measures, or stratum, period, area, subject, area type or derived."""
    words = _telling(header)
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
    return bool(_telling(header).intersection(_USUAL[role].split()))


def is_bare(header: str, role: str) -> bool:
    """Whether the header is one of the role's words and nothing more."""
    return "".join(words_of(header)) in _ROLES[role]


def unit_of(header: str) -> str | None:
    words = _telling(header)
    return next((unit for unit, names in PERIOD_UNITS.items() if words & {*names.split()}), None)


def is_name(header: str) -> bool:
    return bool(re.search(r"name|\d\dnm$", header.lower()) or _NAMES & _telling(header))


def is_identifier(header: str) -> bool:
    words = words_of(header)
    numbered = len(words) > 1 and words[0] in ("case", "record", "row", "patient", "event")
    return bool(_IDENTIFIERS.intersection(words)) or (numbered and words[-1] in ("number", "no"))


def names_a_place(header: str) -> bool:
    if re.fullmatch(r"[a-z]+\d\d(cd|nm)", header.lower()):
        return True
    return role_of(header) == "area" and bool(
        _telling(header) & (_ROLES["area"] - _IDENTIFIERS - _NAMES)
    )


def is_large_area(header: str) -> bool:
    return bool(_LARGE_AREAS & _telling(header))


def is_cumulative(header: str) -> bool:
    return bool(_CUMULATIVE.search(" ".join(words_of(header))))


def stratum_key(header: str) -> str:
    """The same for 'Age group' and 'age', so that two tables can be joined."""
    words = _telling(header)
    shared = [key for key, names in (("age", _AGE), ("sex", _SEX)) if words & {*names.split()}]
    return shared[0] if len(shared) == 1 else "".join(words_of(header))


def sex_of(label: str) -> str | None:
    return next((sex for sex, names in _SEXES.items() if fold(label) in names.split()), None)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(label)))


def is_part(label: str) -> bool:
    return bool(re.match(r"\W*(of which|darunter|dont|waarvan|di cui|varav)\b", fold(label)))


def is_no_case(label: str) -> bool:
    return bool(
        re.match(r"(discard|descart|exclud|negativ|not a case|non-?case|ruled out)", fold(label))
    )


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(fold(label)))


def _telling(header: str) -> set[str]:
    words = words_of(header)
    # German joins its words, as in Meldejahr.
    ends = {end for end in _COMPOUND_ENDS for word in words if word.endswith(end)}
    # A single letter means something only as the whole header.
    return {"".join(words), *(word for word in words if len(word) > 1), *ends}
