"""The HTML page of `cycles`."""

from collections.abc import Mapping, Sequence

from ..._cycles.result import Cycles
from .html import Picture, Section, notes_section, render_page, settings_section

CYCLES_TITLE = "Cycles"
MEANING_OF_CYCLES = (
    "Series that change slowly seem to swing even when nothing drives them; that is called red "
    "noise. A cycle is listed only if it stands well above that. Its p-value is the chance that "
    "red noise alone would show so strong a cycle, at any period and in any mix of the series."
)


def render_cycles_page(
    found: Cycles,
    notes: Sequence[str] = (),
    title: str = CYCLES_TITLE,
    settings: Mapping[str, object] | None = None,
) -> str:
    """Return the page: the printout, and the picture of the evidence."""
    picture = Picture(found.plot, "Each cycle's spectrum, with the background and the threshold")
    sections = [
        Section("Findings", [*found._printout(), MEANING_OF_CYCLES]),
        Section("Against red noise", [picture]),
        notes_section(notes),
        settings_section({**(settings or {}), "surrogates": found.n_surrogates}),
    ]
    return render_page(title, sections)
