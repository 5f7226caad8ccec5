"""The HTML page of `analyze`: the answer, then the pictures, and then the details."""

from collections.abc import Container, Sequence

from ..._analyze.result import MAX_COMPONENTS_DRAWN, Analysis
from ..._fit.result import ForecaFit
from ..printouts.analysis import (
    IN_PYTHON,
    Spelling,
    describe_cautions,
    describe_cycles_found,
    describe_new_rows,
    state_answer,
    tabulate_choices,
)
from .fit import (
    MEANING_OF_OMEGA,
    describe_course,
    describe_location,
    list_settings,
    result_section,
    series_section,
)
from .html import (
    BulletList,
    Code,
    Item,
    Lead,
    Picture,
    Section,
    notes_section,
    render_page,
    settings_section,
)

ANALYSIS_TITLE = "What can be forecast"
_MEANING_OF_COMPONENTS = (
    "Each combination, or component, is a weighted sum of the series that is as easy to forecast "
    "as possible. They are named ForeC1, ForeC2 and so on, from the easiest."
)
_MEANING_OF_R2 = "An R^2 of 1 is a perfect forecast, and 0 is no better than the mean."
_MEANING_OF_NOISE = "White noise is a series whose past says nothing about its future."


def render_analysis_page(
    result: Analysis,
    title: str = ANALYSIS_TITLE,
    spelling: Spelling = IN_PYTHON,
    other_notes: Sequence[str] = (),
    given_flags: Container[str] | None = None,
) -> str:
    """Return the page. The command has its own `spelling`, and notes on reading the file."""
    fit = result.fit if result.n_forecastable else None
    sections = [_answer_section(result, fit)]
    if fit is not None:
        sections += _picture_sections(fit, min(result.n_forecastable, MAX_COMPONENTS_DRAWN))

    # The steps, in the order in which a reader would ask for them.
    steps = [result.cycles, None if fit is None else result.holdout, result.significance]
    if not result.cycles:
        steps.append(steps.pop(0))
    sections += [result_section(step, gives_advice=False) for step in steps if step is not None]
    if fit is not None:
        sections.append(series_section(fit))

    how: list[Item] = [
        "These settings were chosen from the data.",
        tabulate_choices(result, spelling),
        Code(spelling.call(result)),
    ]
    notes = list(dict.fromkeys([*other_notes, *spelling.notes(result)]))
    sections += [
        Section("How it was done", how),
        notes_section(notes),
        settings_section({} if result.fit is None else list_settings(result.fit)),
    ]
    return render_page(title, sections, given_flags)


def _answer_section(result: Analysis, fit: ForecaFit | None) -> Section:
    """Say what is forecastable and how well, which cycles there are, and what the words mean."""
    on_new_rows = describe_new_rows(result)
    if on_new_rows and result.holdout is not None and result.holdout.omega_noise is None:
        on_new_rows.append(_MEANING_OF_R2)
    content: list[Item] = [Lead(state_answer(result)), " ".join(on_new_rows)]
    if result.cycles is not None:
        heading, *cycles = describe_cycles_found(result, len(result.cycles))
        content += [heading, BulletList([f"It comes {line}." for line in cycles]) if cycles else ""]
    if fit is None:
        return Section("The answer", [*content, f"{_MEANING_OF_NOISE} {MEANING_OF_OMEGA}"])
    content += [*describe_cautions(result), f"{_MEANING_OF_COMPONENTS} {MEANING_OF_OMEGA}"]
    return Section("The answer", content)


def _picture_sections(fit: ForecaFit, n_comp: int) -> list[Section]:
    """Draw the first components, on maps too if their series have places."""
    from ... import plot

    sections = []
    content: list[Item]
    labels = fit._model.labels
    if labels.grid is not None or labels.sensors is not None:
        try:
            figure = plot.maps(fit, n_comp=n_comp)
        except ValueError as error:  # the series have no places, and it says how to give them some
            content = [f"There is no map: {error}."]
        else:
            content = [
                "Red places rise with a component and blue ones fall. Grey ones have no data.",
                Picture(lambda: figure, "A map of each component"),
            ]
        sections.append(Section("Where the components are", content))

    explanation = (
        "Each row is one component: its course over time, its spectrum, in which a peak is a "
        "cycle, and the series that move with it most."
    )
    picture = Picture(
        lambda: plot.components(fit, n_comp), "Each component's course, spectrum and series"
    )
    omegas = fit._model.components.omega
    descriptions = [
        f"{describe_course(fit, k)} {describe_location(fit, k)} Its Omega is {omegas[k]:.1f}%."
        for k in range(n_comp)
    ]
    content = [explanation, picture, BulletList(descriptions)]
    return [*sections, Section("What the components look like", content)]
