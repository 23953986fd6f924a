"""What a header says of the sampling: the step or the rate, and the number of samples."""

import itertools
import math
import re
from typing import NamedTuple

from femopnorm.text.files import plain
from femopnorm.text.numbers import fits, is_doubtful, value

LONGEST_STEP = 0.4  # that is taken to be in seconds where no unit says so

_SECONDS = {
    "s|secs?|se[ckg][ou]nd[a-z]*|sek|seg|с|сек|秒|ñ": 1.0,  # ñ is the Russian с, read as Windows-1252
    "ms|mse[ckg]s?|millis|mill?is+e[ckg][a-z]*|мс|毫秒": 1e-3,
    "[uμ]s|[uμ]secs?|micros|microsec(?:ond)?s?": 1e-6,
    "ns|nsecs?|nanos|nanosec(?:ond)?s?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hours?": 3600.0,
    "days?": 86400.0,
}
_PER_SECOND = r"(?:samples?|sa|s|pts|points|scans)\s*(?:/|per)\s*s(?:ec(?:ond)?)?"
_HERTZ = {
    rf"hz|hertz|sps|cps|1/s|{_PER_SECOND}": 1.0,
    rf"khz|ksps|k{_PER_SECOND}": 1e3,
}
_UNIT = rf"(?:{'|'.join([*_HERTZ, *_SECONDS])})(?![^\W_]|/)"
_DIGITS = r"(?:\d+(?:[ ']\d{3}(?!\d))*(?:[.,]\d+)*\.?|[.,]\d+)(?:[ed][+-]?\d+)?"

_STEP_KEY = (
    r"dt|δt|delta[ _]?t|time[ _]?(?:step|increment|interval)|(?:sampl\w*?[ _]?)(?:interval|period|time|step)"
    r"|step[ _]?size|(?:^|(?<=[,;#])|(?<=[,;#] ))(?:step|interval)"
)
_RATE_KEY = (
    r"fs|sampl\w*?[ _]?(?:rate|freq[a-z]*)|sampled|samples[ _]per[ _]second"
    rf"|(?:(?:re|down|up)-?sampled|decimated|interpolated) (?:to|at)(?= {_DIGITS}\s*{_UNIT})"
)
_VAGUE_KEY = re.compile(r"step|interval|sampl\w*[ _]time")  # which may also be a duration
_FORMER = re.compile(r"(original|native|raw)\W+$")  # before a resampling
_STATEMENT = re.compile(
    rf"(?<![a-z])(?:(?P<step>{_STEP_KEY})|(?P<rate>{_RATE_KEY}))(?![a-z])"
    rf"[\s_(\[,]*(?:in\s+)?(?P<first>{_UNIT})?[)\]\s:=,;\"]*(?:(?:of|is|at)\s+)?"
    rf"(?P<number>{_DIGITS})(?:\s*/\s*(?P<divisor>{_DIGITS}))?"
    # Then its unit, or the end of the statement, or a rest that is not understood.
    rf"(?:(?:[\s(\[\"]*(?:in\s+)?|[\s,;(\[\"]*(?={_UNIT}\W*$))(?P<second>{_UNIT})(?!\s*=)"
    r"|(?=\s*$|\s*[,;)\"]|\s+\(|\s+\w+\s*[=:])|(?P<rest>))"
)
_BARE_RATE = re.compile(rf"(?<![\w.,/])(?P<number>{_DIGITS})\s*(?P<unit>k?sps|k?{_PER_SECOND})\b")
_COUNT = re.compile(
    r"(?:(?<![a-z])(?:npts|ndata|nsamples|npoints)|"
    r"(?:^|[,;#]|\s\s)\s*(?:(?:number|no\.?|num)[ _](?:of[ _])?)(?:data[ _]?)?(?:points|samples|data)|"
    r"^\W*(?:(?:data[ _])?points|(?:total[ _])?samples)(?=\s*[=:,;\t]\s*[\d,]+\W*$))"
    r"(?:\s*\(\w+\)|\))?\s*[=:,;\t ][\s\"]*(\d{1,3}(?:[, ]\d{3})+(?![\d.])|\d+(?!\.?\d))"
)
_COUNT_AND_RATE = re.compile(r"(?:^|[,;#])\s*(\d+) samples[,;]\s*[\d.]+ sps")
# These may as well be a shaft's speed, a duration or the length of a window.
_VAGUE_COUNT = re.compile(
    r'^\W*(?:n|(?:record|data)?[ _]?length)\s*[=:,;\t][\s"]*(\d+|\d{1,3}(?:,\d{3})+)\W*$'
    r"|(?:^\W*|[,;]\s+)(\d+) (?:samples|points)\b(?!\s*(?:/|per))"
)
_COUNT_BESIDE_STEP = re.compile(r"^(?=.*\b(?:dt|fs)\s*=).*\bn\s*=\s*(\d+)(?=\W*$|[,;]\s*\D|\s+\w+\s*=)")
_OTHER_COUNT = re.compile(
    r"rpm|speed|shaft|motor|cycles|fft|window|segment|trigger|^\W*length", re.IGNORECASE
)
_TIME_UNIT = re.compile(
    r"(?:^|[,;])\W*(?:(?:times?|timestamps?|t|dt|x(?=.?unit))(?:[ _]?units?(?:_label)?)?|units?(?: of time)?)"
    rf"(?:\W+(?:is|are|in))*\W+({'|'.join(_SECONDS)})(?:\W*$|[)\]]?[,;]\s*[a-z])"
)
_COUNT_FIRST = re.compile(rf"(\d+)[\s,;]+({_DIGITS})[\s,;]+npts\s*[,;]?\s*dt")
_DURATION = re.compile(r"record[ _]?length\s*(?:\(s(?:ec)?\)\s*[:=]\s*(\d+)|[:=]\s*(\d+)\.?\d*\s*s(?:ec)?\b)")
# Where a heading has its unit: "t (ms)", "t, ms", "t/ms" or "t in ms". Some words there are none.
_NO_UNIT = r"utc|rel|elapsed|since|from|cent(er|re)|time|[tf]\b"
_UNIT_SLOT = re.compile(rf"([(\[,/]|\s[ie]n\s)\s*(?!{_NO_UNIT})[^\W\d]", re.IGNORECASE)
_AGREEMENT = 0.01  # within which two steps are one, rounded differently


class Sampling(NamedTuple):
    step: float | None = None
    samples: int | None = None
    duration: float | None = None
    doubt: str = ""  # why a line on the step cannot be used
    vague_count: int | None = None  # a number that may or may not count the samples
    seconds: float | None = None  # in the unit of time, if a title names one
    has_other_counts: bool = False  # whether the titles speak of something else that it may count


def sampling_in(titles: list[str], decimal: str = ".") -> Sampling:
    """What the titles say, whose table has this decimal mark."""
    titles = [plain(title).strip() for title in titles]
    seconds = _time_unit(titles)
    statements = [(step, title) for title in titles for step in _steps(title.lower(), decimal, seconds)]
    step, doubt = _agreed(statements)
    length = _DURATION.search("\n".join(titles).lower())
    duration = float(length[1] or length[2]) if length else None
    count = _count(titles, _COUNT_FIRST, _COUNT, _COUNT_AND_RATE)
    vague_count = _count(titles, _VAGUE_COUNT, _COUNT_BESIDE_STEP)
    return Sampling(step, count, duration, doubt, vague_count, seconds, any(map(_OTHER_COUNT.search, titles)))


def seconds_in(heading: str) -> float | None:
    """The seconds in the unit of time that a heading names, as in "t (ms)" or "TimeMs"."""
    parted = re.sub(r"(?i)(time(?:stamp)?|elapsed)(?=[muμn]s|milli|micro|nano|sec)", r"\1 ", heading)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", parted).lower())
    whole = re.findall(r"[^\W\d_]+", heading.lower())  # "mSec" is one word
    return next(filter(None, (_factor(word, _SECONDS) for word in reversed(words + whole))), None)


def has_unit(heading: str) -> bool:
    """Whether the heading of times or frequencies gives a unit, be it a known one or not."""
    return bool(_UNIT_SLOT.search(heading))


def is_sampling_key(label: str) -> bool:
    """Whether a label like "dt (s)" or "npts" says that the numbers beside it tell of the sampling."""
    key = re.split(r"\s*[(\[:=]", label.lower())[0]
    return bool(re.fullmatch(f"{_STEP_KEY}|{_RATE_KEY}|count", key) or _COUNT.search(f"{key} = 1"))


def agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_AGREEMENT)


def _time_unit(titles: list[str]) -> float | None:
    matches = (_TIME_UNIT.search(re.sub(r"\bNS\b", "north", title).lower()) for title in titles)
    return next((_factor(match[1], _SECONDS) for match in matches if match), None)


def _agreed(statements: list[tuple[float | None, str]]) -> tuple[float | None, str]:
    clear = [(step, title) for step, title in statements if step]
    if not clear:
        return None, f"{statements[0][1]!r} is not clear" if statements else ""
    step, title = clear[0]
    for other, other_title in clear:
        if not agree(step, other):
            return None, f"{title!r} gives {step:g} s, but {other_title!r} gives {other:g} s"
    return step, ""


def _steps(title: str, decimal: str, seconds: float | None) -> list[float | None]:
    """The step of each statement in a line, or None for one that is not understood whole."""
    if match := _COUNT_FIRST.search(title):
        return [_number(match[2], decimal)]
    steps = [_stated_step(match, decimal, seconds) for match in _STATEMENT.finditer(title)]
    if not steps and (match := _BARE_RATE.search(title)):
        return [_step(_number(match["number"], decimal), match["unit"], is_rate=True)]
    return steps


def _stated_step(match: re.Match[str], decimal: str, seconds: float | None) -> float | None:
    units = [unit for unit in (match["first"], match["second"]) if unit]
    if match["step"] and not units and seconds not in (None, 1):  # it may be in either unit
        return None
    if _differs_by_column(match):
        return None
    number = _number(match["number"], decimal)
    if match["divisor"]:
        divisor = _number(match["divisor"], decimal)
        number = number / divisor if number and divisor else None
    steps = {_step(number, unit, is_rate=bool(match["rate"])) for unit in units or [""]}
    if len(steps) > 1 or match["rest"] is not None or _FORMER.search(match.string[: match.start()]):
        return None
    step = steps.pop()
    is_vague = _VAGUE_KEY.fullmatch(match["step"] or "")
    return None if step and is_vague and step > LONGEST_STEP else step


def _differs_by_column(match: re.Match[str]) -> bool:
    """As in "dt;0.01;0.02". A whole number after a step is rather a count."""
    beside = match.string[match.end() :]
    others = set() if re.search("[a-z]", beside) else set(re.findall(_DIGITS, beside)) - {match["number"]}
    return any(match["rate"] or not other.isdecimal() for other in others)


def _step(number: float | None, unit: str, is_rate: bool) -> float | None:
    """The unit outranks the key, as in "sampling rate: 0.01 s"."""
    if not number:
        return None
    if hertz := _factor(unit, _HERTZ):
        return 1 / (number * hertz)
    if seconds := _factor(unit, _SECONDS):
        return number * seconds
    step = 1 / number if is_rate else number
    return step if step <= LONGEST_STEP else None


def _factor(unit: str, factors: dict[str, float]) -> float | None:
    return next((factor for spelling, factor in factors.items() if re.fullmatch(spelling, unit)), None)


def _number(word: str, decimal: str) -> float | None:
    """A number like 1,000 is in doubt unless its mark is the table's decimal mark."""
    if is_doubtful(word):
        return value(word, decimal) if decimal in word else None
    return next((value(word, mark) for mark in ".," if fits(word, mark)), None)


def _count(titles: list[str], *patterns: re.Pattern[str]) -> int | None:
    for title, pattern in itertools.product(titles, patterns):
        if match := pattern.search(title.lower()):
            return int(re.sub(r"\D", "", match[1] or match[2]))
    return None
