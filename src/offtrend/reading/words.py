"""Text without its case and accents, and the usual words for a total, an unknown and a sex."""

import functools
import re
import unicodedata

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
    """Return the text in lower case, with no accents and with single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(str.maketrans("øłØŁ", "olOL")))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.casefold().split())


@functools.lru_cache(maxsize=50_000)
def words_of(header: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


def sex_of(label: str) -> str | None:
    return next((sex for sex, names in _SEXES.items() if fold(label) in names.split()), None)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(label)))


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(fold(label)))
