"""What the command found, as text, JSON or a picture."""

import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import ForecaFit, Holdout, Significance
from .._fit.summary import heading, usable_lag
from .._messages import import_extra, text_table
from .._record import record
from .terminal import in_shell_terms


@record
class Findings:
    frame: Any  # the rows that were fitted
    omega_orig: Any
    fit: ForecaFit | None  # None if no component passed the test
    test: Significance | None
    check: Holdout | None

    def as_text(self) -> str:
        fit, others = self.fit, [repr(one) for one in (self.test, self.check) if one]
        if fit is None:
            omegas = {"Omega %": [f"{x:.2f}" for x in self.omega_orig]}
            return "\n\n".join([*others, text_table(self.frame.columns, omegas)])
        loadings = {name: [f"{x:.4g}" for x in column] for name, column in fit.loadings.items()}
        sections = [
            heading(fit._model, fit.n_omitted),
            in_shell_terms(repr(fit.summary(usable_lag(fit._series.rows)))),
            f"Loadings\n{text_table(fit.names, loadings)}",
        ]
        return "\n\n".join(sections + others)

    def as_json(self) -> str:
        fit, check = self.fit, self.check
        result = {
            "series": list(self.frame.columns),
            "omega": _plain(fit.omega) if fit else [],
            "omega_orig": _plain(self.omega_orig),
            "loadings": _plain(fit.loadings) if fit else [[] for _ in self.frame.columns],
            "n_obs": len(self.frame.dropna()),
        }
        if found := fit or self.test:
            result["rank"] = found.rank
        if self.test:
            result["p_values"] = _plain(self.test.p_values)
        if check:
            fields = (
                "r2",
                "r2_pca",
                "r2_sfa",
                "r2_series",
                "rank",
                "rank_sfa",
                "n_train",
                "n_test",
            )
            result["holdout"] = {name: _plain(getattr(check, name)) for name in fields}
        return json.dumps(result, allow_nan=False)

    def as_picture(self, path: Path) -> bytes:
        import_extra("matplotlib", "cli").use("agg")
        result: Any = self.check or self.fit or self.test
        figure, image = result.plot().figure, io.BytesIO()
        try:
            figure.savefig(image, format=path.suffix[1:].lower() or "png", dpi=110)
        finally:
            sys.modules["matplotlib.pyplot"].close(figure)
        return image.getvalue()


def _plain(values: Any) -> Any:
    """As lists of Python's numbers, with null for what JSON has no number for."""
    array = np.asarray(values)
    return np.ma.masked_invalid(array).tolist() if array.ndim else array.item()
