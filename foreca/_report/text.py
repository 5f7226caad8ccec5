"""Small pieces of text that messages and printouts are made of."""

import re
from collections.abc import Sequence

# Control codes, changes of writing direction, and the characters that XML cannot hold.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_MIN_P_VALUE_SHOWN = 1e-4
_MIN_SHARE_SHOWN = 5e-4  # less would round to 0.0%


def escape_controls(text: object) -> str:
    """Spell out control characters, so that a terminal or a picture shows them as text."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(text))


def format_list(names: Sequence[object], max_shown: int = 12) -> str:
    """Join names with commas. A long list ends like "and 3 more"."""
    texts = list(map(escape_controls, names[:max_shown]))
    # The names of a field's cells have commas of their own, as in "lat=3, lon=200".
    separator = "; " if any(", " in text for text in texts) else ", "
    shown = separator.join(texts)
    if len(names) <= max_shown:
        return shown
    return f"{shown} and {len(names) - max_shown} more"


def format_count(count: int, noun: str) -> str:
    """Put a count before a noun, as in "1 row" and "1,200 rows"."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def format_share(share: float) -> str:
    """Write a positive share as a percentage, but never as zero."""
    if share < _MIN_SHARE_SHOWN:
        return "under 0.1%"
    return f"{share:.1%}"


def format_p_value(p_value: float) -> str:
    """Write a p-value to four decimals, but never as zero."""
    if p_value < _MIN_P_VALUE_SHOWN:
        return f"<{_MIN_P_VALUE_SHOWN:.4f}"
    return f"{p_value:.4f}"
