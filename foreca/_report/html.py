"""One self-contained HTML page. It loads nothing and runs nothing, and users' text stays text."""

import base64
import io
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .._optional import import_extra
from .tables import Table, element

_LONG_TABLE = 30  # rows, from which it is folded away
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 62rem; padding: 1rem 1.2rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0.3rem }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #d5dae1 }
li { margin: 0.4rem 0 }
summary { cursor: pointer; color: #1f5fa8 }
.wide { overflow-x: auto; margin: 0.8rem 0 }
.wide img { max-width: 100%; display: block }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #e6e9ee;
  white-space: nowrap }
tbody th { text-align: left; font-weight: normal }
"""
OMEGA = (
    "Omega measures how easy a series is to forecast: 0% for pure noise, and near 100% for a "
    "steady cycle."
)


class Picture(NamedTuple):
    draw: Callable[[], Any]  # gives a Figure or an Axes
    text: str  # for those who cannot see it


class Points(NamedTuple):
    lines: Sequence[str]


Part = str | Table | Picture | Points
Section = tuple[str, Sequence[Part]]


def picture_bytes(drawn: Any, kind: str = "png") -> bytes:
    """Of a Figure or an Axes, which is closed."""
    figure, image = drawn.figure, io.BytesIO()
    try:
        figure.savefig(
            image, format=kind, dpi=110, metadata={"Software": None} if kind == "png" else None
        )
    finally:
        sys.modules["matplotlib.pyplot"].close(figure)
    return image.getvalue()


def page(title: str, sections: Iterable[Section]) -> str:
    import_extra("matplotlib", "plot")
    body = [element("h1", title)]
    for heading, parts in sections:
        body += [element("h2", heading), *map(_as_html, filter(None, parts))]
    rules = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{rules}">'
        f"{element('title', title)}<style>{_STYLE}</style>"
    )
    text = "\n".join(["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head><body>', *body])
    # In ASCII, the page is right in whatever encoding it is written.
    return f"{text}\n</body></html>\n".encode("ascii", "xmlcharrefreplace").decode()


def _as_html(part: Part) -> str:
    if isinstance(part, Points):
        return f"<ul>{''.join(element('li', ' '.join(line.split())) for line in part.lines)}</ul>"
    if isinstance(part, Picture):
        png = picture_bytes(part.draw())
        # Below half the width that its header gives, a picture scrolls, and stays legible.
        style = f"min-width: {int.from_bytes(png[16:20]) // 2}px"
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        return f'<div class="wide"><img alt="{part.text}" style="{style}" src="{source}"></div>'
    if not isinstance(part, Table):
        return element("p", part.replace("\n", " "))
    table = f'<div class="wide">{part.as_html()}</div>'
    if len(part.rows) < _LONG_TABLE:
        return table
    return f"<details><summary>All {len(part.rows):,} rows</summary>{table}</details>"


def notes_section(notes: Sequence[str]) -> Section:
    found = Points([f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in notes])
    return "Notes on the data", [found if notes else "The checks of the data found nothing."]


def settings_section(settings: dict[str, object]) -> Section:
    version = {"foreca": sys.modules["foreca"].__version__}
    shown = {name: str(x) for name, x in (settings | version).items() if x is not None}
    return "Settings", [Table(list(shown), {"value": list(shown.values())})]
