"""One self-contained HTML page. It loads nothing and runs nothing, and users' text stays text."""

import base64
import io
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ... import __version__
from ..._optional import import_extra
from ..tables import Part, Table, html_element, part_as_html

_MIN_ROWS_TO_FOLD = 30  # a table so long is folded away
_DPI = 110
_PNG_WIDTH_BYTES = slice(16, 20)  # in the header of the file
_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 62rem; padding: 1rem 1.2rem 3rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0.3rem }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #d5dae1 }
.lead { font-size: 1.25rem; font-weight: 600 }
pre { white-space: pre-wrap; background: #f3f5f8; padding: 0.6rem; font-size: 0.85rem }
li { margin: 0.4rem 0 }
summary { cursor: pointer; color: #1f5fa8 }
.wide { overflow-x: auto; margin: 0.8rem 0 }
.wide img { max-width: 100%; display: block }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #e6e9ee;
  white-space: nowrap }
tbody th { text-align: left; font-weight: normal }
"""


class Picture(NamedTuple):
    """A plot, which is drawn only when the page is rendered."""

    draw: Callable[[], Any]  # returns a Figure or an Axes
    alt_text: str


class BulletList(NamedTuple):
    """A list of short paragraphs."""

    items: Sequence[str]


class Lead(NamedTuple):
    """A sentence that is to be read first, in larger type."""

    text: str


class Code(NamedTuple):
    """A call or a command, to be copied."""

    text: str


Item: TypeAlias = Part | Picture | BulletList | Lead | Code


class Section(NamedTuple):
    """A heading and what stands under it. An empty string is skipped."""

    heading: str
    content: Sequence[Item]


def render_page(
    title: str, sections: Iterable[Section], given_flags: Container[str] | None = None
) -> str:
    """Return the HTML of a page. With `given_flags`, findings are worded for the command."""
    import_extra("matplotlib", "plot")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_SECURITY_POLICY}">'
        f"{html_element('title', title)}<style>{_STYLE}</style>"
    )
    lines = ["<!DOCTYPE html>", f'<html lang="en"><head>{head}</head><body>']
    lines.append(html_element("h1", title))
    for section in sections:
        lines.append(html_element("h2", section.heading))
        lines += [_render_item(item, given_flags) for item in section.content if item]
    lines.append("</body></html>\n")
    # In ASCII, the page is right in whatever encoding it is written.
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()


def notes_section(notes: Sequence[str]) -> Section:
    """Return the section that lists the warnings about the data."""
    heading = "Notes on the data"
    if not notes:
        return Section(heading, ["The checks of the data found nothing."])
    sentences = [f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in notes]
    return Section(heading, [BulletList(sentences)])


def settings_section(settings: Mapping[str, object]) -> Section:
    """Return the section that tabulates the settings that are not None, and our version."""
    shown = {name: str(value) for name, value in settings.items() if value is not None}
    shown["foreca"] = __version__
    return Section("Settings", [Table(list(shown), {"value": list(shown.values())})])


def render_picture(drawn: Any, file_format: str = "png") -> bytes:
    """Return the image file of a Figure or an Axes, and close the figure."""
    import matplotlib.pyplot as plt

    image = io.BytesIO()
    metadata = {"Software": None} if file_format == "png" else None
    try:
        drawn.figure.savefig(image, format=file_format, dpi=_DPI, metadata=metadata)
    finally:
        plt.close(drawn.figure)
    return image.getvalue()


def _render_item(item: Item, given_flags: Container[str] | None) -> str:
    """Return the HTML of one item of a section."""
    if isinstance(item, Lead):
        return html_element("p", item.text, ' class="lead"')
    if isinstance(item, Code):
        return html_element("pre", item.text)

    if isinstance(item, BulletList):
        items = "".join(html_element("li", " ".join(text.split())) for text in item.items)
        return f"<ul>{items}</ul>"
    if isinstance(item, Picture):
        png = render_picture(item.draw())
        # On a narrow screen a picture shrinks to half its width. Then it scrolls, to stay legible.
        style = f"min-width: {int.from_bytes(png[_PNG_WIDTH_BYTES]) // 2}px"
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        return f'<div class="wide"><img alt="{item.alt_text}" style="{style}" src="{source}"></div>'
    if not isinstance(item, Table):
        return part_as_html(item, given_flags)
    table = f'<div class="wide">{item.as_html()}</div>'
    if len(item.rows) < _MIN_ROWS_TO_FOLD:
        return table
    return f"<details><summary>All {len(item.rows):,} rows</summary>{table}</details>"
