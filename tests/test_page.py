"""`to_html` and --report, as text and in a real browser."""

import html
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import foreca
from foreca._cli import main

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)> & $a$', "x" * 200]


def plant(n_series):
    """A 24-hour cycle, strongest in the second series and then in the first."""
    rng = np.random.default_rng(0)
    sizes = np.r_[2, 4, 1, np.zeros(n_series - 3)]
    x = np.outer(np.sin(np.arange(1000) * np.pi / 12), sizes) + rng.normal(size=(1000, n_series))
    names = HOSTILE + [f"tag {k}" for k in range(3, n_series)]
    return pd.DataFrame(x, pd.date_range("2024", periods=1000, freq="h", name="time"), names)


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.sources, self.texts = [], [], {}
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def test_the_page_opens_with_the_findings_and_names_stay_text():
    frame = plant(3)
    with pytest.warns(foreca.DataWarning, match="no row"):
        fit = foreca.foreca(frame.drop(frame.index[[995, 996]]))
    page = Parsed(text := fit.to_html())
    assert text.isascii()
    assert page.texts["h2"][:2] == ["Findings", "Traces and spectra"]
    first, second, note = page.texts["li"]
    assert first.startswith("ForeC1 is a cycle of 24 hours. It is mostly in " + HOSTILE[1])
    assert first.index(HOSTILE[1]) < first.index(HOSTILE[0]) < first.index(HOSTILE[2])
    assert first.endswith("It was not tested against noise.")
    assert second.startswith("ForeC2 has no fixed period")
    assert "2 times" in note
    assert "script" not in page.tags
    assert [source[:14] for source in page.sources] == ["data:image/png"]


def test_other_results_add_sections():
    frame = plant(3)
    fit, test = foreca.foreca(frame), foreca.significance(frame, n_surrogates=99)
    page = Parsed(fit.to_html(test, foreca.holdout(frame), fit.forecast(5)))
    assert "more forecastable than white noise (p-value 0.0100)" in page.texts["li"][0]
    assert "no more forecastable" in page.texts["li"][1]
    assert len(page.sources) == 4
    with pytest.raises(TypeError, match="can add Significance"):
        fit.to_html(frame)


@pytest.mark.parametrize(
    ("flags", "last"),
    [
        ("--components auto --holdout --bootstrap --forecast 3", "Forecast"),
        ("--screen", "Settings"),
        ("--components auto --columns 5,6", "Is it more than white noise?"),
    ],
)
def test_the_command_writes_a_page(flags, last, tmp_path):
    plant(5).assign(site="north").to_csv(path := tmp_path / "<b>plant.csv")
    assert main([str(path), *flags.split(), "--report", str(tmp_path / "page.html")]) == 0
    page = Parsed((tmp_path / "page.html").read_text())
    assert page.texts["h1"][0].endswith(": <b>plant.csv")
    assert (page.texts["h2"][0], page.texts["h2"][-1]) == ("Findings", last)
    assert any("Set aside column 'site'" in line for line in page.texts["li"])
    assert not {"script", "b"} & set(page.tags)


PROBE = """<iframe style="width:%dpx;height:700px" srcdoc="%s" onload="
const page = this.contentDocument, all = tag => [...page.querySelectorAll(tag)];
all('details').forEach(one => one.open = true);
document.title = JSON.stringify({
  spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  pictures: all('img').map(one => one.naturalWidth), finding: all('li')[0].innerText,
  top: all('li')[0].getBoundingClientRect().top, rows: all('tbody')[0].rows.length})"></iframe>"""


@pytest.mark.parametrize("n_series", [3, 300])
def test_in_a_browser_wide_and_narrow(n_series, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs chromium")
    page = foreca.foreca(plant(n_series), rank=min(n_series, 40)).to_html()
    for width in (360, 1280):
        (probe := tmp_path / "probe.html").write_text(PROBE % (width, html.escape(page)))
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        command = [browser, *flags, f"--user-data-dir={tmp_path}", "--dump-dom", probe.as_uri()]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        found = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown.stdout)[1]))
        assert found["spill"] == 0
        assert [size > 1000 for size in found["pictures"]] == [True]
        assert found["top"] < 300
        assert HOSTILE[1] in found["finding"]
        assert found["rows"] == n_series
