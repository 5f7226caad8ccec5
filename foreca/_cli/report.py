"""What the command found, as text, JSON or a picture."""

import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import Bootstrap, ForecaFit, Forecast, Holdout, Significance
from .._messages import import_extra
from .._report import Reported, Table
from .._types import record
from .terminal import worded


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

    def as_text(self, given: set[str]) -> str:
        fit, said = self.fit, set[str]()
        sections = [printout(one, said, given) for one in (fit, self.test, self.check) if one]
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


def picture(result: Any, path: Path, caption: str = "") -> bytes:
    import_extra("matplotlib", "cli").use("agg")
    figure, image = result.plot().figure, io.BytesIO()
    try:
        if caption:
            figure.supxlabel(caption, fontsize=10)
        figure.savefig(image, format=path.suffix[1:].lower() or "png", dpi=110)
    finally:
        sys.modules["matplotlib.pyplot"].close(figure)
    return image.getvalue()


def printout(result: Reported, said: set[str], given: set[str]) -> str:
    """In the command's words, and without the lines that were `said`, to which it adds its own."""
    parts = [part for part in result._report() if not (isinstance(part, str) and part in said)]
    said.update(part for part in parts if isinstance(part, str))
    return "\n".join(filter(None, (worded(part, given) for part in parts)))


def plain(values: Any) -> Any:
    """As lists of Python's numbers, with null for what JSON has no number for."""
    array = np.asarray(values)
    return np.ma.masked_invalid(array).tolist() if array.ndim else array.item()
