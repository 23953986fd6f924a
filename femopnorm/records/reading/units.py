"""Units of acceleration, as users and headers spell them."""

import re
import unicodedata

from femopnorm.errors import InputError, unknown

GRAVITY = 9.80665
# In m/s². "none" is for what is no acceleration, or is in the study's units already.
UNITS = {
    "g": GRAVITY,
    "mg": GRAVITY / 1000,
    "%g": GRAVITY / 100,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "none": 1.0,
}

_SECOND = r"s(?:ec(?:ond)?)?"
_SQUARED = re.compile(
    rf"(?<![a-zμ])(mm|cm|m|in|ft)\s*(?:/\s*{_SECOND}\s*(?:(?:\^|\*\*)?2|[/*]\s*{_SECOND})"
    rf"|[ .·*]?s\^?-2|[_p]s2)(?![a-z\d])"
)
# A lone g counts only where a unit is expected, so that "Station G" is not one.
_NAMED = re.compile(
    r"(?:[(\[]\s*|\bunits?\s*(?:of\s|[:=,;]|\s)\s*|\bin\s+|\bacc[a-z.]*\s*[_,/ ]\s*"
    r"|^(?:time\w*\W+|[a-z]\w?_)?)"
    r"(g|mg|%\s?g|gal)(?:'?s)?\s*(?:$|[)\],;\t\"]|\.(?!\w)|\s\s)"
)
# As in (g x 10^-3), (g/10) or (0.01 m/s2).
_SCALED = re.compile(
    r"(?:[x×*]\s*10|10\s*(?:\^|\*\*|-)|\b1e[-+]?\d|(?:\bg|2)\s*[/*]\s*\d|\d\s*[*x×]\s*g\b)"
    r"|\b\d+\s*(?:[cm]?m|in|ft)\s*/"
)
_OTHER_MOTION = re.compile(r"\b(vel(ocity)?|disp(l|lacement)?)\b|[(\[]\s*[cm]?m(/s(ec)?)?\s*[)\]]")


def unit_named(given: object) -> str:
    """The name in `UNITS` of what a user wrote."""
    word = unicodedata.normalize("NFKC", str(given)).strip().lower()
    if match := _SQUARED.fullmatch(word):
        return f"{match[1]}/s2"
    if word not in UNITS:
        raise unknown("unit", given, UNITS)
    return word


def unit_stated(text: str) -> str | None:
    """The one unit of acceleration that a line of a header plainly gives its numbers."""
    text = text.lower().strip(' \t#"')
    if _SCALED.search(text) or re.search(r"\b(pga|peak|max\w*)\b|\bg\s*=", text):
        return None  # a multiple of the unit, or the unit of some other figure
    found = {f"{length}/s2" for length in _SQUARED.findall(text)}
    found |= {name.replace(" ", "") for name in _NAMED.findall(text)}
    return min(found) if len({UNITS[name] for name in found}) == 1 else None


def refuse_other_motion(heading: str) -> None:
    if _OTHER_MOTION.search(heading.lower()) and "acc" not in heading.lower():
        raise InputError(
            f"{heading.strip()!r} is not an acceleration; give the accelerogram, "
            'or set `units` to "none" to take the numbers as they stand'
        )
