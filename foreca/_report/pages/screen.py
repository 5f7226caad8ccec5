"""The page of a screening."""

from collections.abc import Mapping, Sequence

from ..._analyses.screen import Screen
from ..codes import Code
from ..diagnostics import Diagnostic
from ..printouts.screen import MAX_SERIES_SHOWN, describe_screen, tabulate_series
from .html import BulletList, Picture, Section, notes_section, render_page, settings_section

SCREEN_TITLE = "Which series can be forecast"
_MEANING = (
    "Forecastability is 0 for pure noise of any length, and has no upper bound. "
    "The relative error is that of a forecast one step ahead, over the mean."
)


def render_screen_page(
    screen: Screen,
    notes: Sequence[str] = (),
    title: str = SCREEN_TITLE,
    settings: Mapping[str, object] | None = None,
) -> str:
    """Return the page: the findings of the printout, a picture, and the whole table."""
    findings = []
    for part in describe_screen(screen):
        if isinstance(part, str):
            findings.append(part)
        elif isinstance(part, Diagnostic) and part.code is not Code.TABLE_SHORTENED:
            message, *_ = part.sentences()  # its remedies are not for the reader of a page
            findings.append(f"{message}.")

    ranking = screen._ranking()
    best = tabulate_series(screen, ranking[:MAX_SERIES_SHOWN])
    sections = [
        Section("Findings", [BulletList(findings), _MEANING, best]),
        Section("Against noise", [Picture(screen.plot, "Each series beside the range of noise")]),
        Section("Every series", [tabulate_series(screen, ranking)]),
        notes_section(notes),
        settings_section(settings or {}),
    ]
    return render_page(title, sections)
