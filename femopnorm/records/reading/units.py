"""Units, parsed whole: of accelerations and other histories, and of their spectral densities."""

import re
from typing import Literal, NamedTuple

from femopnorm.errors import InputError, unknown
from femopnorm.text.files import plain

GRAVITY = 9.80665
# In m/s². "none" is for what is no acceleration, or is in the study's units already.
UNITS = {
    "g": GRAVITY,
    "mg": GRAVITY / 1000,
    "μg": GRAVITY / 1e6,
    "%g": GRAVITY / 100,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "μm/s2": 1e-6,
    "nm/s2": 1e-9,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "none": 1.0,
}

_ACCELERATIONS = {"g", "mg", "μg", "%g", "gal"}
_LENGTHS = {"m", "cm", "mm", "μm", "nm", "in", "ft"}
_LOADS = {"n", "kn", "mn", "knm", "lb", "lbf", "kip", "kips", "pa", "kpa", "mpa", "psi", "psf"}
_SIGNALS = {"v", "mv", "volt", "volts", "count", "counts"}
SYMBOLS = _ACCELERATIONS | _LENGTHS | _LOADS | _SIGNALS | {"s", "hz", "radps", "rad", "sqrt"}

# Other spellings, in the order in which they are rewritten.
_SPELLINGS = [
    (r"\\\+\(", "^("),  # Origin's superscript
    (r"[\[{]", "("),
    (r"[\]}]", ")"),
    (r"\*\*", "^"),
    (r"[·⋅]|(?<=[msg])\.(?=s(?![a-z]))", "*"),
    (r"(?<![a-z])(sec(ond)?s?)(?![a-z])", "s"),
    (r"(?<![a-z])(met(er|re)s?)(?![a-z])", "m"),
    (r"(?<![a-z])inch(es)?(?![a-z])", "in"),
    (r"(?<![a-z])(micro[- ]?|u)([gm])(?![a-z])", r"μ\2"),
    (r"(?<![a-z])milli[- ]?g(?![a-z])", "mg"),
    (r"(?<![a-z])(g|gal)(?:'?s|n|[-_ ]?rms|\(rms\))(?![a-z])", r"\1"),
    (r"(?<=[2)])[_ ]?rms(?![a-z])", ""),
    (r"%\s+g(?![a-z])", "%g"),
    (r"[ _]per[ _]", "/"),
    (r"[ _]squared", "^2"),
    (r"(?<![a-z])([cm]?m|in|ft)[_p]s2", r"\1/s2"),
    (r"(?<=2)_(?=hz)", "/"),
    (r"/\s*s\s*\*\s*s(?![a-z])", "/s2"),
    (r"rad\s*/\s*s(?![a-z\d^])", "radps"),
    (r"√|(?<![a-z])(root|rt)[- ]?(?=\(?hz)", "sqrt "),
    (r"\^\s*(\(1/2\)|1/2)", "^0.5"),
    (r"\^\s*\((-?[\d.]+)\)", r"^\1"),
    (r"(?<=[a-z)])(-[1-4]|[2-4])(?![\d.]\d|\d)", r"^\1"),
]
TOKEN = re.compile(r"%?[^\W\d_]+|\^\s*-?\d+(?:\.\d+)?|\d+(?:\.\d+)?|\S")

Powers = dict[str, float]


class Unit(NamedTuple):
    """The unit of a history, such as g, or of its density, such as g²/Hz or g/√Hz."""

    name: str  # of the history's unit; for an acceleration, a key of `UNITS`
    quantity: Literal["acceleration", "velocity", "displacement", "load", "signal"]
    form: Literal["history", "density", "root"] = "history"
    per: Literal["Hz", "rad/s"] | None = None


def normalized(text: str) -> str:
    """Text in lower case, with one spelling for each symbol and operator."""
    text = plain(text).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def parse(text: str) -> Unit | None:
    """The unit that all of this text spells, or None."""
    return from_tokens(TOKEN.findall(normalized(text)))


def from_tokens(tokens: list[str]) -> Unit | None:
    try:
        powers, rest = _product(tokens)
    except ValueError:
        return None
    return None if rest else _history(powers) or _density(powers)


def unit_named(given: object) -> str:
    """The name in `UNITS` of what a user wrote."""
    if str(given).strip().lower() == "none":
        return "none"
    unit = parse(str(given))
    if unit is None or (unit.quantity, unit.form) != ("acceleration", "history"):
        raise unknown("unit", given, UNITS)
    return unit.name


def density_unit_named(given: object) -> str:
    """As `unit_named`, but a density's whole unit, such as g^2/Hz, is taken too, and kept as it is."""
    unit = parse(str(given))
    if unit is None or unit.form == "history":
        return unit_named(given)
    if unit.quantity != "acceleration":
        raise InputError(f'{given!r} is no density of acceleration; write "none" to keep the numbers')
    return str(given)


def _product(tokens: list[str]) -> tuple[Powers, list[str]]:
    """The powers in a chain of factors, and the tokens after it. Each / divides by one factor."""
    powers, rest = _factor(tokens)
    while rest and rest[0] != ")":
        sign = -1 if rest[0] == "/" else 1
        factor, rest = _factor(rest[1:] if rest[0] in "*/" else rest)
        powers = _times(powers, factor, sign)
    return powers, rest


def _factor(tokens: list[str]) -> tuple[Powers, list[str]]:
    first, *rest = tokens
    if first == "sqrt":
        radicand, rest = _factor(rest)
        return _times({}, radicand, 0.5), rest
    if first == "(":
        powers, (_closing, *rest) = _product(rest)
    elif first in SYMBOLS:
        powers = {first: 1}
    else:
        raise ValueError(first)
    while rest and rest[0].startswith("^"):
        powers, rest = _times({}, powers, float(rest[0][1:])), rest[1:]
    return powers, rest


def _times(left: Powers, right: Powers, exponent: float) -> Powers:
    product = {symbol: left.get(symbol, 0) + exponent * right.get(symbol, 0) for symbol in left | right}
    return {symbol: power for symbol, power in product.items() if power}


def _history(powers: Powers) -> Unit | None:
    seconds = powers.get("s", 0)
    leading = [symbol for symbol in powers if symbol != "s"]
    loads = [symbol for symbol in leading if symbol in _LOADS and powers[symbol] == 1]
    if len(loads) == 1 and not seconds and set(leading) <= _LENGTHS | set(loads):
        return Unit(loads[0], "load")
    if len(leading) != 1 or powers[leading[0]] != 1:
        return None
    (symbol,) = leading
    if symbol in _LENGTHS:
        motions = {
            0: Unit(symbol, "displacement"),
            -1: Unit(f"{symbol}/s", "velocity"),
            -2: Unit(f"{symbol}/s2", "acceleration"),
        }
        return motions.get(seconds)  # type: ignore[call-overload]
    if seconds or symbol not in _ACCELERATIONS | _SIGNALS:
        return None
    return Unit(symbol, "acceleration" if symbol in _ACCELERATIONS else "signal")


def _density(powers: Powers) -> Unit | None:
    """A density times a bandwidth is the square of a history's unit."""
    bandwidths: list[tuple[Powers, Literal["Hz", "rad/s"] | None]] = [
        ({"hz": 1}, "Hz"),
        ({"radps": 1}, "rad/s"),
        ({"rad": 1, "s": -1}, "rad/s"),
        ({"s": -1}, None),
    ]
    for bandwidth, per in bandwidths:
        if unit := _history(_times({}, _times(powers, bandwidth, 1), 0.5)):
            return unit._replace(form="density", per=per)
        if unit := _history(_times(powers, bandwidth, 0.5)):
            return unit._replace(form="root", per=per)
    return None
