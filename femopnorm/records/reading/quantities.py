"""What the numbers are, by their heading and their shape: an acceleration, or something else."""

import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.headings import ACCELERATION, OTHER_FIGURE, OTHER_MOTION, in_heading
from femopnorm.records.reading.units import Unit
from femopnorm.records.record import FEWEST

_KIND_KEY = re.compile(r"\W*(data[ _]?type|quantity|type of data|[a-z ]*units?)\s*[:=,;\t]")
# What follows the name of a motion in a title, but not in a remark like "velocity sensor removed".
_AFTER_NAME = re.compile(r"\s*($|[^\w\s]|\w{1,2}\b(?<!is)|(time|histor|record\b|data|series|from|for|comp))")
# Words that may as well place a sensor, like "level", "depth" and "position", are not among these.
_QUANTITY = (
    r"mass|weight|force|load|pressure|stress|strain|shear|torque|moment|temp(erature)?|humidity|volt(age)?|"
    r"current|power|energy|angle|rotation|tilt|gyro(scope)?|speed|distance|drift|deflection|jerk|volume|"
    r"flow|fuel|dose|concentration|vel(ocity)?|disp(lacement)?"
)
_OTHER_UNIT = re.compile(r"[(\[](kg|t|°[cf]?|deg ?[cf]?|rad|(deg|°|rad)/s|rpm|m?bar|hpa|[μu]ε|ma|k?w|%)[)\]]")
_MEANS_ACCELERATION = re.compile(r"\b(g|specific) ?(force|load)|load factor")
_NAME = rf"\b({_QUANTITY})( cell| gau?ge)?( ?[\dxyz])?\b"  # as in "Mass 2", "Load cell" or "GyroX"
_RESPONSE = re.compile(r"response[ _-]spectr|spectral[ _]acc|pseudo|(?<![a-z])(p?s[av]|srs)(?![a-z])")
_SPECTRAL_WORD = re.compile(r"spe[ck]tr|damping|^\W*tn\b", re.IGNORECASE)
_SPECTRAL_AXIS = re.compile(r"\W*(freq|omega|ω|f\b\W*hz)", re.IGNORECASE)
_LONGEST_NAME = 3  # words in the name of a quantity: more are a remark
_OFFSET = 4  # deviations: a mean so great is gravity in a sensor's reading
_DRIFT = 0.05  # of an offset, by which it may drift
_AT_REST = 1e-6  # of the peak: where a pulse ends, and no spectrum does
_WIDENING = 1.9  # the growth of the step from the first rows to the last that no clock has


def other_motion(heading: str, titles: list[str], unit: Unit | None) -> str:
    """The words that call the numbers a velocity or a displacement, if any do."""
    keyed = [title for title in titles if _KIND_KEY.match(title.lower())]
    if len(heading.split()) > 2 and any(title.strip().endswith(heading) for title in titles):
        heading, titles = "", [heading, *titles]  # above a single column, it may be any remark
    for text in keyed if unit and unit.quantity == "acceleration" else [heading, *keyed]:
        if OTHER_MOTION.search(text.lower()) and not ACCELERATION.search(text.lower()):
            return text.strip()
    if unit or any(ACCELERATION.search(text.lower()) for text in [heading, *titles]):
        return ""
    return next((title.strip() for title in titles if _names_other_motion(title.lower())), "")


def remark_on_other_motion(titles: list[str]) -> str:
    """The first title that speaks of a velocity or a displacement, if none speaks of an acceleration."""
    if any(ACCELERATION.search(title.lower()) for title in titles):
        return ""
    return next((title.strip() for title in titles if _speaks_of_other_motion(title.lower())), "")


def other_quantity(heading: str, titles: list[str], unit: Unit | None, values: Array) -> tuple[str, bool]:
    """The words that may name another quantity, and whether they surely do.

    "Mass (g)" surely does. "Top mass (g)" may place a sensor, unless its numbers are never negative.
    """
    if _OTHER_UNIT.search(heading.lower()) and not in_heading(heading).unit:
        return heading, True
    keyed = {title: title[key.end() :] for title in titles if (key := _KIND_KEY.match(title.lower()))}
    for text, name in ({heading: heading} | keyed).items():
        words = re.findall(r"[^\W_]+", re.split(r"[(\[]|[_/ ](in )?m?g$", name.lower())[0])
        name = " ".join(words)
        is_unit_plain = unit and unit.name.endswith("/s2") and not OTHER_MOTION.search(name)
        if is_unit_plain or "acc" in text.lower() or _MEANS_ACCELERATION.search(name):
            continue
        is_title = "(" not in text and text in titles  # "Load case 2" names no column
        if len(words) <= _LONGEST_NAME and re.search(_NAME + ("$" if is_title else ""), name):
            return text.strip(), bool(re.fullmatch(_NAME, name)) or not (values < 0).any()
    return "", False


def response_spectrum(texts: list[str]) -> str:
    """The first text that speaks of a response spectrum."""
    return next((text.strip() for text in texts if _RESPONSE.search(text.lower())), "")


def refuse_spectrum(points: Array, values: Array, axis: str, texts: list[str]) -> None:
    """A record may have been matched to a response spectrum, but it changes its sign."""
    words = response_spectrum(texts) or (axis if "period" in axis.lower() else "")
    if not words and is_one_sided(values):
        words = next(filter(_SPECTRAL_WORD.search, [axis, *texts]), "")
    if words and not (values < 0).any():
        raise InputError(f"{words!r} marks a response spectrum, not a record in time; give the accelerogram")
    if _SPECTRAL_AXIS.match(axis):
        raise InputError(
            f"{axis!r} marks a power or response spectrum, not a record in time; "
            'give the accelerogram, or use a power spectrum with `type = "table"`'
        )
    if _widens(points) and has_spectrums_shape(values):
        raise InputError(
            "the steps grow as the periods of a response spectrum do, and no value is negative; "
            "give the accelerogram, at an even step"
        )


def is_one_sided(values: Array) -> bool:
    """Never negative, and not for an offset such as gravity."""
    present = values[~np.isnan(values)]
    return bool(present.size and present.min() >= 0 and present.mean() < _OFFSET * present.std())


def has_spectrums_shape(values: Array) -> bool:
    """Positive to its end, as no pulse is, and without the steady level of a record with an offset."""
    present = values[~np.isnan(values)]
    if len(present) < FEWEST or present[0] < 0 or present[1:].min() <= _AT_REST * present.max():
        return False
    fifths = np.array_split(present, 5)
    dies_away = fifths[-1].max() < min(present.mean(), present.max() / 2)
    levels = np.array([fifth.mean() for fifth in fifths])
    wanders = levels.std() > max(present.std() / 2, _DRIFT * present.mean())
    return bool(dies_away or wanders)


def _widens(points: Array) -> bool:
    first, _, last = np.array_split(np.diff(points[~np.isnan(points)]), 3)
    return bool(last.size and np.median(last) > _WIDENING * np.median(first) > 0)


def _names_other_motion(title: str) -> bool:
    """As in "Ground velocity", but not in "No velocity" or "Velocity sensor removed"."""
    match = OTHER_MOTION.search(title)
    if not match or re.search(r"\b(no|not|without)\b", title):
        return False
    return _speaks_of_other_motion(title) and bool(_AFTER_NAME.match(title[match.end() :]))


def _speaks_of_other_motion(title: str) -> bool:
    """As in "Ground velocity", but not in "Velocity: 3.2" or "Shear wave velocity"."""
    match = OTHER_MOTION.search(title)
    if not match or OTHER_FIGURE.search(title):
        return False
    return not re.match(r"\s*(\([^)]*\))?[\s:=,;]*[-+.\d]", title[match.end() :])
