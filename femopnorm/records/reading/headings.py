"""The unit that a heading or a title gives to the numbers below it."""

import itertools
import re
from typing import NamedTuple

from femopnorm.records.reading.units import SYMBOLS, TOKEN, UNITS, Unit, from_tokens, normalized, parse
from femopnorm.text.files import plain
from femopnorm.text.numbers import NUMBER, to_number

# A lone symbol counts only where a unit is expected, so that "Station G" gives none.
_OPENS = re.compile(
    r"(\(|units?\s*(of|is|are|[:=,;\t]|\s)|\bin\s"
    r"|acc[a-z.]*\s*[_,/ ]|^a\s*/|^time\w*\W+|^[a-z]\w?_|^)[\s\"]*$"
)
_CLOSES = re.compile(r"\s*($|[),;\t\"]|\.(?!\w))|\s\s")
# A factor or an operator beside a unit makes it a part of something else: (g x 10^-3), (mV/g).
_JOINED_BEFORE = re.compile(r"([×*]|\d\dx|00\s+x|[\d)]\s*/|(milli|micro|kilo)-?)\s*$")
_JOINED_AFTER = re.compile(r"\s*([/*^]|[x×]\s*\d|sqrt|hz)")
_AFTER_NUMBER = re.compile(r"(?<![\w.^])[\d.]+(e[-+]?\d+)?\s*$|\^-?\d+\s*$")
_SCALE = re.compile(r"(?<![^\W\d])[x×*]\s*10|(?<![\d.])10\s*\^|\b1e[-+]?\d|(?<![a-z])db(?![a-z])")
_BRACKETED_RATIO = re.compile(r"\([^()]*/\s*(s|hz|radps|sqrt)\b|/\s*\(?(hz|radps|sqrt)\b")
OTHER_FIGURE = re.compile(
    r"(?<![a-z])(pg[avd]|peak|max\w*|min|rms|range|sensitiv\w*|scale|resolution|trigger|threshold|"
    r"initial|shear|wave|gravity)(?![a-z])|\bg\s*="
)
_FIGURES_UNIT = re.compile(
    rf"[)\]]\s*([:=][\s,;]*{NUMBER}[\s,;]*$|[,;\t ]\s*\d*\.\d+[\s,;]*$)"
)  # Offset (mg): 3
_FACTOR = re.compile(
    r"((scale|scaling|calibration|conversion)[ _]?factor|multiplier|multiply by|^\W*(scale|factor)\b)"
    rf"\D{{0,20}}?(?P<number>{NUMBER})"
)
UNIT_KEY = re.compile(r"units?(?![a-z])([ _](label|name))?")
_KEYED_WORD = re.compile(rf"{UNIT_KEY.pattern}\s*[:=,;\t][\s\"]*(?!(si|metric|hz|s)\b)[^\W\d]")
_UNKNOWN_RATIO = re.compile(r"[(\[,][^()]*/[^()]*[2²]")
_SPELLED_OUT = re.compile(r" (?P<name>[mμu]?g|gal|(?:[cm]?m|in|ft) s 2)(?P<rest>(?: .*)?)$")
OTHER_MOTION = re.compile(r"(?<![a-z])(vel(oc|ocity|ocities)?|disp(l|lacements?)?)(?![a-z])")
ACCELERATION = re.compile(r"(?<![a-z])acc(el|eleration|elerogram)?s?(?![a-z])")
_LONGEST = 24  # tokens in a unit


class Said(NamedTuple):
    """`unit` is the unit if it is understood. `unclear` is the text of one that is not.

    `remark` is the text that gave either, if it may be about something else.
    """

    unit: Unit | None = None
    unclear: str = ""
    remark: str = ""


class _Mention(NamedTuple):
    unit: Unit
    before: str
    after: str
    lone: bool
    bracketed: bool


def in_heading(heading: str) -> Said:
    """The unit in a column's heading."""
    text = normalized(heading).strip(' \t#"')
    mentions = _mentions(text)
    placed = [each for each in mentions if _stands_as_unit(each)]
    # In a heading, (N) and (V) are more often north and vertical than units.
    units = {each.unit for each in placed if each.unit.name not in ("n", "v") or each.unit.per}
    has_part = any(_is_part(each) for each in mentions if each.unit.quantity == "acceleration")
    if has_part or (units and _SCALE.search(text)) or (not units and _BRACKETED_RATIO.search(text)):
        return Said(unclear=heading.strip())
    if len(units) > 1:  # as in "base (mm) acc (g)"
        units = {unit for unit in units if unit.quantity == "acceleration" or unit.per}
    return _agreed(units, heading)


def in_titles(titles: list[str]) -> Said:
    """The one unit on which the lines of a header agree."""
    keyed = [said for said in map(after_key, titles) if said != Said()]
    others = {title: in_heading(title) for title in titles if _is_about_the_samples(title.lower())}
    if unclear := [said for said in keyed if said.unclear]:
        return unclear[0]
    units = {said.unit for said in keyed if said.unit}
    units = {unit for unit in units if _needs_no_key(unit)} or units
    unkeyed = {title: said.unit for title, said in others.items() if said.unit and _needs_no_key(said.unit)}
    if all(map(_needs_no_key, units)):
        units |= {unit for title, unit in unkeyed.items() if not _is_remark(title, unit)}
    if units:
        return _agreed(units, "")
    if unclear := [said for said in others.values() if ACCELERATION.match(said.unclear.lower())]:
        return unclear[0]
    said = _agreed(set(unkeyed.values()), "")
    return said._replace(remark=next(iter(unkeyed)).strip()) if said.unit else said


def not_understood(heading: str, titles: list[str]) -> Said:
    """The text that stands where a unit would, in a file that gave none. It yields to `units`."""
    keyed = [title for title in titles if _KEYED_WORD.search(title.lower()) and not _is_of_axis(title)]
    text = heading if _UNKNOWN_RATIO.search(heading) else next(iter(keyed), "").strip("#\t ")
    return Said(unclear=text, remark=text)


def words_of(name: str) -> str:
    """A heading that a program made into a name, like PSD_g_2_Hz_, PSD..g.2.Hz. or PsdG2Hz, in words."""
    return " ".join(re.findall(r"[A-Z]?[a-zμ]+|[A-Z]+(?![a-z])|\d", plain(name))).lower()


def in_name(name: str) -> tuple[Unit | None, str]:
    """The unit of acceleration in such a name, and the words after it."""
    match = None if " " in name else _SPELLED_OUT.search(words_of(name))
    return (parse(match["name"].replace(" s 2", "/s2")), match["rest"]) if match else (None, "")


def scale_factor(titles: list[str]) -> str:
    """The first title that gives a factor other than 1, which may or may not have been applied."""
    matches = {title.strip(): _FACTOR.search(title.lower()) for title in titles}
    return next((title for title, match in matches.items() if match and to_number(match["number"]) != 1), "")


def units_within(text: str) -> set[float]:
    """The sizes, in m/s², of the units of acceleration that are parts of a unit like g/10."""
    units = [mention.unit for mention in _mentions(normalized(text))]
    return {UNITS[unit.name] for unit in units if unit.quantity == "acceleration"}


def _is_about_the_samples(title: str) -> bool:
    """Not about one figure, nor about several motions, whose units would be mixed up."""
    is_mixed = ACCELERATION.search(title) and OTHER_MOTION.search(title)
    return not (is_mixed or OTHER_FIGURE.search(title) or _FIGURES_UNIT.search(title))


def _is_remark(title: str, unit: Unit) -> bool:
    """Whether nothing ties the unit to the samples, as in "Port Island (G)"."""
    is_tied = ACCELERATION.search(title.lower()) or re.search(r"\b(in|time)\b", title.lower())
    return unit.form == "history" and not is_tied


def _needs_no_key(unit: Unit) -> bool:
    """A title's (m) is a depth or a height, but its (g) is the samples' unit."""
    return unit.quantity == "acceleration" or unit.form != "history"


def after_key(title: str) -> Said:
    """The unit after the word "units", before the line goes on to peaks or filters."""
    key = UNIT_KEY.search(title.lower())
    if not key or _is_of_axis(title):
        return Said()
    rest = "units" + title[key.end() :]
    figure = OTHER_FIGURE.search(rest.lower())
    said = in_heading(rest[: figure.start()] if figure else rest)
    is_ratio = re.fullmatch(r"units?\s*[:=,;]\s*\S+/\S+\s*", rest.lower())
    return Said(unclear=title.strip()) if is_ratio and said == Said() else said


def _is_of_axis(title: str) -> bool:
    """Whether the title's first "unit" is that of the times or the frequencies."""
    return bool(re.search(r"(time|freq\w*|\bx)[ _]$", UNIT_KEY.split(title.lower())[0]))


def _agreed(units: set[Unit], text: str) -> Said:
    meanings = {(UNITS.get(unit.name, unit.name), *unit[1:]) for unit in units}
    if len(meanings) > 1:
        return Said(unclear=text.strip())
    return Said(min(units, key=lambda unit: unit.name, default=None))


def _mentions(text: str) -> list[_Mention]:
    """The longest stretches of the text that are units."""
    found = []
    tokens = list(TOKEN.finditer(text))
    for is_unit_token, group in itertools.groupby(tokens, key=lambda token: _is_unit_token(token[0])):
        if is_unit_token:
            found += _longest_units(text, list(group)[:_LONGEST])
    return found


def _is_unit_token(token: str) -> bool:
    return token in SYMBOLS or token[0] in "()/*^"


def _longest_units(text: str, run: list[re.Match[str]]) -> list[_Mention]:
    for length in range(len(run), 0, -1):
        for start in range(len(run) - length + 1):
            part = run[start : start + length]
            words = [token[0] for token in part]
            if _runs_into_unit(words) or not (unit := from_tokens(words)):
                continue
            around = text[: part[0].start()], text[part[-1].end() :]
            mention = _Mention(unit, *around, lone=length == 1, bracketed=words[0] == "(")
            before, after = run[:start], run[start + length :]
            return [*_longest_units(text, before), mention, *_longest_units(text, after)]
    return []


def _runs_into_unit(words: list[str]) -> bool:
    """Whether a word of the title comes first, as in "in m/s2", "N (g)" or "S g^2/Hz"."""
    return len(words) > 1 and words[0] in SYMBOLS and (words[1] == "(" or words[1] in SYMBOLS - {"s", "m"})


def _stands_as_unit(mention: _Mention) -> bool:
    if _is_part(mention) or (mention.lone and mention.unit.name == "in"):
        return False
    if not mention.lone:  # after a number it is that number's unit, unless brackets set it apart
        return mention.bracketed or not _AFTER_NUMBER.search(mention.before)
    return bool(_OPENS.search(mention.before) and _CLOSES.match(mention.after))


def _is_part(mention: _Mention) -> bool:
    """Whether a factor or an operator joins it to more."""
    before, after = mention.before, mention.after
    if _JOINED_AFTER.match(after) or _JOINED_BEFORE.search(before):
        return not mention.lone or "(" in before or bool(_OPENS.search(before) or after[:2] == "^2")
    opened = before.count("(") > before.count(")") or "unit" in before
    return bool(_AFTER_NUMBER.search(before)) and (opened or bool(_SCALE.search(before)))
