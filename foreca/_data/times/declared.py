"""Read the keys that a user has declared to be the time. Every row's time must be readable."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._optional import import_extra
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, Remedy, Wording
from ..._report.text import format_list
from ..declaration import wrong_declaration
from .axis import TimeAxis
from .calendars import DAY, to_seconds
from .clocks import to_timedelta
from .indexes import key_from_index
from .keys import DATE_PARTS, Key, times_from_keys

GIVE_TIME_FORMAT = Remedy(
    "Say how the times are written, as in time_format='%d/%m/%Y %H.%M'",
    "Say how the times are written, as in --time-format '%d/%m/%Y %H.%M'",
)

# The digits of each directive that stands for a number of fixed length.
_DIGITS = {"Y": 4, "G": 4, "j": 3, "u": 1, "w": 1} | dict.fromkeys("ymdHIMSUVW", 2)
# pandas reads a week only together with one of its days. Each of these is the week's first day.
_FIRST_DAY_OF_WEEK = {"V": ("%u", "1"), "W": ("%w", "1"), "U": ("%w", "0")}
_WEEKDAY_DIRECTIVES = set("aAuw")
_CLOCK_DIRECTIVES = set("HIMSfp")


def read_declared_times(
    keys: Sequence[Key], time_format: str | None, format_row: Callable[[int], str]
) -> TimeAxis:
    """Return the times that all these keys make together. `format_row` names a row for an error."""
    first_labels = keys[0].labels
    if len(keys) == 1 and isinstance(first_labels, TimeAxis):  # no format is needed, or could apply
        return first_labels
    if time_format is not None:
        return _parse_by_format(keys, time_format, format_row)
    if len(keys) > 1:
        return _combine_keys(keys, format_row)

    axis = Key("time", first_labels).axis()  # under that name, plain numbers count as times
    if axis is None or axis.unread:
        texts = list(first_labels)  # type: ignore[arg-type]
        row = 0 if axis is None else texts.index(axis.unread[0])
        message = (
            f"the time column {keys[0].name!r} must hold dates or numbers, "
            f"not {texts[row]!r} in {format_row(row)}"
        )
        diagnostic = Diagnostic(Code.WRONG_DECLARATION, message, [GIVE_TIME_FORMAT])
        raise diagnostic.attach_to(TypeError(str(diagnostic)))
    return axis


def _combine_keys(keys: Sequence[Key], format_row: Callable[[int], str]) -> TimeAxis:
    """Make times of a date and a clock, or of parts of a date whose names say which they are."""
    axis, used = times_from_keys([key._replace(name=name_date_part(key.name)) for key in keys])
    if axis is None or len(used) < len(keys) or axis.unread:
        names = format_list([repr(key.name) for key in keys])
        if axis is not None and axis.unread:
            fault = f"{axis.unread[0]!r} is no time"
        else:
            fault = f"{format_row(0)} has {_join_texts([_as_texts(key)[:1] for key in keys])[0]!r}"
        remedy = Remedy(
            "Give a part of the format for each, as in time_format='%Y %j %H%M'",
            "Give a part of the format for each, as in --time-format '%Y %j %H%M'",
        )
        raise wrong_declaration(f"the columns {names} make no time by themselves: {fault}", remedy)
    return axis


def name_date_part(name: object) -> str:
    """Return the part of a date that a word of a name stands for, such as "year" in YEAR_ID."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)))
    parts = {
        part
        for part, (name_pattern, _, _) in DATE_PARTS.items()
        if any(re.fullmatch(name_pattern, word, re.IGNORECASE) for word in words)
    }
    return parts.pop() if len(parts) == 1 else str(name)  # "day of year" is neither of the two


def _parse_by_format(
    keys: Sequence[Key], time_format: str, format_row: Callable[[int], str]
) -> TimeAxis:
    """Join the keys of each row with spaces, and let pandas parse that by the format."""
    pd = import_extra("pandas", "pandas")

    columns = [_as_texts(key) for key in keys]
    parts = time_format.split() if len(keys) > 1 else [time_format]
    if len(parts) == len(keys):
        columns = [_restore_zeros(texts, part) for texts, part in zip(columns, parts, strict=True)]
    texts = _join_texts(columns)

    directives = set(re.findall(r"%(.)", time_format))
    complete_format, complete_texts = _add_first_day_of_week(time_format, texts, directives)
    try:
        dates = pd.to_datetime(
            complete_texts, format=complete_format, errors="coerce", utc="z" in directives
        )
    except (ValueError, re.error) as error:
        raise wrong_declaration(f"pandas cannot use the format {time_format!r}: {error}") from None

    if dates.hasnans:
        row = int(dates.isna().argmax())
        fault = f"{texts[row]!r} in {format_row(row)} does not match"
        raise wrong_declaration(
            Wording(
                f"{fault} time_format={time_format!r}", f"{fault} --time-format {time_format!r}"
            )
        )
    if directives and directives <= _CLOCK_DIRECTIVES:
        # Clocks alone become durations, which go on rising past midnight.
        seconds = to_seconds((dates - dates.normalize()).to_numpy())
        return TimeAxis(to_timedelta(np.unwrap(seconds, period=DAY)))
    axis = key_from_index(dates).labels
    assert isinstance(axis, TimeAxis)
    return axis


def _as_texts(key: Key) -> list[str]:
    """Write a key's labels as text. Whole numbers get no decimals, and dates are in ISO form."""
    labels = key.labels
    if isinstance(labels, TimeAxis):
        return [labels.format_time(row) for row in range(len(labels.values))]
    if isinstance(labels, list):
        return [label.strip() for label in labels]
    if (labels % 1 == 0).all():
        labels = labels.astype(np.int64)
    return list(map(str, labels.tolist()))


def _join_texts(columns: Sequence[list[str]]) -> list[str]:
    """Join the texts of each row with spaces."""
    return list(map(" ".join, zip(*columns, strict=True)))


def _restore_zeros(texts: list[str], part_of_format: str) -> list[str]:
    """Put back the leading zeros that numbers have lost, so that 15 is 00:15 under "%H%M"."""
    if not re.fullmatch(f"(%[{''.join(_DIGITS)}])+", part_of_format):
        return texts
    if part_of_format[1] in "YG":  # no year begins with a zero, but the week in 20155 may lack one
        return texts
    n_digits = sum(_DIGITS[directive] for directive in part_of_format[1::2])
    return [text.zfill(n_digits) if text.isdigit() else text for text in texts]


def _add_first_day_of_week(
    time_format: str, texts: list[str], directives: set[str]
) -> tuple[str, list[str]]:
    """Complete a format of weeks, and its texts, with the first day of the week."""
    if not directives & _WEEKDAY_DIRECTIVES:
        for week, (directive, first_day) in _FIRST_DAY_OF_WEEK.items():
            if week in directives:
                return f"{time_format} {directive}", [f"{text} {first_day}" for text in texts]
    return time_format, texts
