"""The usual names of columns, and what they are taken to hold."""

import re

MEASURES = ("count", "expected", "population")
# In order of precedence: "expected deaths" is an expected count, and "age code" a stratum.
WORDS = {
    "expected": "expected exp expect e",
    "population": "population pop exposure denominator personyears pyears pyrs offset",
    "stratum": "age agegroup agegrp ageband sex gender race ethnicity stratum",
    "count": "count counts cases case observed obs deaths death events admissions accidents "
    "number n o y",
    "period": "period year yr week wk date month quarter qtr time day t",
    "area": "area region code county district municipality tract zone geography location state "
    "province ward ccg lad ltla lsoa msoa fips geoid id name areacode areaname",
}
_ROLES = {role: set(words.split()) for role, words in WORDS.items()}
_DERIVED = {"rate", "ratio", "per", "percent", "smr", "sir", "lower", "upper", "cumulative", "cum"}
TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?\b.*|.*\b(sub)?total\)?|all( (ages|areas|years|persons|regions|"
    r"counties|sexes))?|persons|both( sexes)?|overall|national|nationwide|sum",
    re.IGNORECASE,
)


def words_of(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


def role_of(header: str) -> str | None:
    words = words_of(header)
    if _DERIVED.intersection(words):
        return None
    # A single letter means something only as the whole header.
    telling = {"".join(words), *(word for word in words if len(word) > 1)}
    # "Week number" is a period, though "number" alone is a count.
    for candidates in (telling - {"number"}, telling):
        for role, names in _ROLES.items():
            if names & candidates:
                return role
    # The style of the UK's statistics office, as in LAD21CD.
    return "area" if re.fullmatch(r"[a-z]+\d\d(cd|nm)|[a-z]+(code|name)", header.lower()) else None


def is_name(header: str) -> bool:
    return bool(re.search(r"name|\d\dnm$", header.lower()))
