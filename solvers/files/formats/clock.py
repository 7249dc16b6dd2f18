"""Units of time, lengths such as `1:30` or `2 h`, and calendar dates: how people write times."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Context, Decimal

from solvers.errors import InputError
from solvers.files.formats.text import quoted
from solvers.problems.decimals import Value, plain, spelled

Time = datetime | timedelta | Value
Clock = tuple[str, str]  # `Problem.clock`: the unit, and the origin or ""

EXACT = Context(prec=400)  # more digits than any product of the numbers that are read
SECONDS = {
    "milliseconds": Decimal("0.001"),
    "seconds": Decimal(1),
    "minutes": Decimal(60),
    "hours": Decimal(3600),
    "days": Decimal(86_400),
    "weeks": Decimal(604_800),
}
UNITS = {
    word: words[0]
    for words in map(
        str.split,
        (
            "milliseconds ms msec msecs millisecond",
            "seconds s sec secs second sek sekunden",
            "minutes m min mins minute minuten minutos",
            "hours h hr hrs hour std stunden horas heures",
            "days d day tage",
            "weeks w wk wks week",
            "months mo mth mths month",
        ),
    )
    for word in words
}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_COLONS = re.compile(r"([0-9]{1,15}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?")
_TIME_OF_DAY = r"(?:[,T ]\s*(?P<time>[0-9]{1,2}:[0-9:.]{2,15})\s*(?P<half>[ap]m)?z?)?"
_DATES = [
    re.compile(date + _TIME_OF_DAY, re.IGNORECASE)
    for date in (
        r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})",
        r"(?P<year>(?:19|20)[0-9]{2})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3][0-9])",
        r"(?P<day>[0-9]{1,2})\. ?(?P<month>[0-9]{1,2})\. ?(?P<year>[0-9]{4}|[0-9]{2})",
        r"(?P<day>[0-9]{1,2})[-. ]+(?P<month>[a-z]{3,9})[-., ]+(?P<year>[0-9]{4}|[0-9]{2})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})",
        r"(?P<first>[0-9]{1,2})[-/](?P<second>[0-9]{1,2})[-/](?P<year>[0-9]{4}|[0-9]{2})",
    )
]


def unit_named(word: str) -> str | None:
    return UNITS.get(word.strip("()[] .").casefold())


def colon_seconds(cell: str) -> Decimal | None:
    """Of `h:mm` or `h:mm:ss`."""
    if match := _COLONS.fullmatch(cell):
        return EXACT.add(int(match[1]) * 3600 + int(match[2]) * 60, Decimal(match[3] or 0))
    return None


def is_date(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _DATES)


def days_come_first(cells: Iterable[str]) -> bool | None:
    """In dates such as 13/02/2026. None if they do not tell, or disagree."""
    matches = [match for cell in cells if (match := _DATES[-1].fullmatch(cell))]
    first, second = (any(int(match[part]) > 12 for match in matches) for part in ("first", "second"))
    return first if first != second else None


def moment(cell: str, day_first: bool | None = None) -> datetime:
    """A date with no time of day is its first moment. The error says what `cell` is not."""
    match = next((match for pattern in _DATES if (match := pattern.fullmatch(cell))), None)
    parts = match.groupdict() if match else {}
    if "first" in parts:
        first, second = parts["first"], parts["second"]
        if day_first is None and (day_first := days_come_first([cell])) is None and int(first) != int(second):
            raise InputError(f"{cell} could have its day or its month first. Write it as in 2026-03-02")
        parts["day"], parts["month"] = (first, second) if day_first else (second, first)
    try:
        month = parts["month"]
        day = datetime(
            int(parts["year"]) + 2000 * (len(parts["year"]) == 2),
            int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1,
            int(parts["day"]),
        )
        seconds = colon_seconds(parts["time"] or "0:00")
        if seconds is not None and seconds <= SECONDS["days"]:
            if half := parts["half"]:
                seconds = seconds % 43_200 + 43_200 * (half.lower() == "pm")
            return day + timedelta(microseconds=int(seconds * 10**6))
    except (KeyError, ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(cell)} is not a date such as 2026-03-02 or 2026-03-02 14:30")


def seconds_between(origin: datetime, later: datetime) -> Decimal:
    return Decimal((later - origin) // timedelta(microseconds=1)).scaleb(-6, EXACT)


def checked_clock(unit: object, origin: object) -> Clock:
    if not isinstance(unit, str) or unit not in SECONDS:
        raise InputError(f"the clock's unit must be one of {', '.join(SECONDS)}, not {quoted(unit)}")
    try:
        return unit, moment(str(origin)).isoformat() if origin else ""
    except InputError as error:
        raise InputError(f"the clock's origin: {error}") from None


def on_clock(time: Value, clock: Clock) -> Time:
    """A time as the instance's file wrote them. It stays a number if no calendar could hold it exactly."""
    unit, origin = checked_clock(*clock)
    microseconds = EXACT.multiply(time, SECONDS[unit]).scaleb(6, EXACT)
    try:
        if microseconds == microseconds.to_integral_value():
            length = timedelta(microseconds=int(microseconds))
            return datetime.fromisoformat(origin) + length if origin else length
    except OverflowError:
        pass
    return time


def written(time: Time) -> str:
    """With no more of the seconds than it needs."""
    if isinstance(time, datetime):
        return time.isoformat(" ", "auto" if time.second or time.microsecond else "minutes")
    if not isinstance(time, timedelta):
        return spelled(time)
    minutes, rest = divmod(time, timedelta(minutes=1))
    seconds = f":{rest.seconds:02}" + f".{rest.microseconds:06}".rstrip("0").rstrip(".") if rest else ""
    return f"{minutes // 60}:{minutes % 60:02}{seconds}"


def off_clock(cell: str, clock: Clock, day_first: bool | None = None) -> Decimal | None:
    """The inverse of `on_clock`, for a cell that is no plain number."""
    unit, origin = checked_clock(*clock)
    if origin and is_date(cell):
        seconds: Decimal | None = seconds_between(datetime.fromisoformat(origin), moment(cell, day_first))
    else:
        seconds = None if origin else colon_seconds(cell)
    return None if seconds is None else plain(EXACT.divide(seconds, SECONDS[unit]))
