"""What the command found, as text, JSON or a picture."""

import json
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import Bootstrap, ForecaFit, Forecast, Holdout, Significance
from .._data.grid import Grid
from .._optional import import_extra
from .._report.fit_page import page_of, section_of
from .._report.html import (
    OMEGA,
    Points,
    Section,
    notes_section,
    page,
    picture_bytes,
    settings_section,
)
from .._report.tables import Printable, Table
from .._stored.archive.write import encode_archive
from .._types import record
from .arguments import given_options
from .terminal import word_for_command as worded

_MOST_CELLS = 50


@record
class Findings:
    frame: Any  # the rows that were fitted
    omega_orig: Any
    fit: ForecaFit | None  # None if no component passed the test
    test: Significance | None
    check: Holdout | None
    errors: Bootstrap | None = None
    ahead: Forecast | None = None
    units: str = ""  # of the forecast

    def as_text(self, given: set[str], is_field: bool = False) -> str:
        fit, said = self.fit, set[str]()
        sections = [printout(one, said, given) for one in (fit, self.test, self.check) if one]
        if is_field and self.frame.shape[1] > _MOST_CELLS:
            more = [printout(one, said, given) for one in (self.errors, self.ahead) if one]
            whole = "--json has every cell, and --save keeps them on their grid."
            return "\n\n".join([*sections, *more, whole])
        columns = {"Omega %": [f"{x:.2f}" for x in self.omega_orig]}
        if fit is None:
            return "\n\n".join([*sections, str(Table(self.frame.columns, columns))])
        columns |= {name: [f"{x:.2f}" for x in one] for name, one in fit.correlations.items()}
        title = "The series, and their correlations with the components"
        if self.errors:
            columns, title = columns | self.errors._cells(), f"{title}, +- a standard error"
            sections.append("\n".join(map(str, self.errors._verdict())))
        loadings = {name: [f"{x:.4g}" for x in one] for name, one in fit.loadings.items()}
        sections[1:1] = [
            f"{title}\n{Table(fit.names, columns)}",
            f"Loadings\n{Table(fit.names, loadings)}",
        ]
        if self.ahead:
            heading, table = self.ahead._account(*self.ahead.mean.shape)
            sections.append(f"{heading}\nThese are {self.units}.\n{table}")
        return "\n\n".join(sections)

    def as_json(self) -> str:
        fit, check = self.fit, self.check
        result = {
            "series": list(self.frame.columns),
            "omega_orig": plain(self.omega_orig),
            "n_obs": fit.n_obs if fit else len(self.frame.dropna()),
        }
        for name in ("omega", "variance_share", "periods", "frequencies"):
            result[name] = plain(getattr(fit, name)) if fit else []
        result["durations"] = fit._model.durations(fit._cycles) if fit else []
        for name in ("loadings", "patterns", "correlations", "cycle_shares", "phases"):
            result[name] = plain(getattr(fit, name)) if fit else [[] for _ in self.frame.columns]
        if ahead := self.ahead:
            parts = {
                name: plain(getattr(ahead, name)) for name in ("mean", "lower", "upper", "scores")
            }
            index = ahead.mean.index.astype(str).tolist()
            result["forecast"] = parts | {"index": index, "level": ahead.level, "units": self.units}
        if found := fit or self.test:
            result["rank"] = found.rank
        if self.test:
            result["p_values"] = plain(self.test.p_values)
        if errors := self.errors:
            fields = "correlations_se patterns_se stability n_resamples"
            result["bootstrap"] = {name: plain(getattr(errors, name)) for name in fields.split()}
        if check:
            fields = "r2 r2_pca r2_sfa r2_series rank rank_sfa n_train n_test"
            result["holdout"] = {name: plain(getattr(check, name)) for name in fields.split()}
        return json.dumps(result, allow_nan=False)

    def as_picture(self, path: Path) -> bytes:
        result = self.ahead or self.check or self.errors or self.fit or self.test
        return picture(result, path, f"These are {self.units}." if self.ahead else "")

    def as_page(self, args: Namespace, notes: list[str]) -> str:
        title, settings = heading_of(args)
        others = [one for one in (self.test, self.check, self.errors, self.ahead) if one]
        settings["forecast"] = self.units or None
        in_words = partial(worded, given_flags=given_options(args))
        if self.fit:
            return page_of(self.fit, others, notes, title, settings, in_words)
        found = Points(["No combination of the series is more forecastable than noise."])
        sections: list[Section] = [
            ("Findings", [found, OMEGA]),
            notes_section(notes),
            settings_section(settings),
        ]
        return page(title, [*sections, *(section_of(one, in_words) for one in others)])

    def as_archive(self, grid: Grid | None) -> bytes:
        assert self.fit is not None
        model = replace(self.fit._model, labels=replace(self.fit._model.labels, grid=grid))
        return encode_archive(replace(self.fit, _model=model)._to_save(rows=True))


def heading_of(args: Namespace) -> tuple[str, dict[str, object]]:
    """The title of a page, and the settings that only the command knows."""
    import_extra("matplotlib", "cli").use("agg")
    name = args.file.name if args.file else "European stock indices"
    settings = {"transform": args.transform, "missing cells": args.nan_policy}
    what = "Which series can be forecast" if args.screen else "Forecastable components"
    return f"{what}: {name}", {key: x for key, x in settings.items() if x not in ("none", "raise")}


def picture(result: Any, path: Path, caption: str = "") -> bytes:
    import_extra("matplotlib", "cli").use("agg")
    figure = result.plot().figure
    if caption:
        figure.supxlabel(caption, fontsize=10)
    return picture_bytes(figure, path.suffix[1:].lower() or "png")


def printout(result: Printable, said: set[str], given: set[str]) -> str:
    """In the command's words, and without the lines that were `said`, to which it adds its own."""
    parts = [part for part in result._report() if not (isinstance(part, str) and part in said)]
    said.update(part for part in parts if isinstance(part, str))
    return "\n".join(filter(None, (worded(part, given) for part in parts)))


def plain(values: Any) -> Any:
    """As lists of Python's numbers, with null for what JSON has no number for."""
    array = np.asarray(values)
    return np.ma.masked_invalid(array).tolist() if array.ndim else array.item()
