"""Files that once gave a confident wrong answer, or a refusal without a remedy."""

import csv
import gzip
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import foreca
from foreca._cli.files import layout
from foreca.datasets import make_mixture

X = make_mixture(240, 5)[0][:, :3].round(3)
DAYS = pd.date_range("2021-01-01", periods=240, name="date")
TABLE = pd.DataFrame(X, DAYS, list("abc"))
HOURS = pd.date_range("2024-01-01", periods=240, freq="h")
MONTHS = pd.date_range("1955-01-01", periods=240, freq="MS")
SHUFFLED = np.random.default_rng(0).permutation(240)
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit'")


def keyed(**keys):
    return pd.concat([pd.DataFrame(keys), TABLE.reset_index(drop=True)], axis=1)


def saved(method, frame, **options):
    getattr(frame, method)(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def assert_fits(outcome, values=X, names="abc", note="", **options):
    status, out, err = outcome
    assert status == 0, err
    result = json.loads(out)
    assert result["series"] == list(names)
    assert_allclose(result["omega"], foreca.foreca(values, **options).omega, rtol=1e-6)
    assert re.search(note, err), err


@pytest.mark.parametrize("order", [slice(None, None, -1), SHUFFLED], ids=["reversed", "shuffled"])
@pytest.mark.parametrize(
    "keys",
    [
        *({"date": DAYS.strftime(f)} for f in ("%F", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y")),
        {"date": MONTHS.strftime("%m/%d/%y")},
        {"month": MONTHS.strftime("%b %Y")},
        {"q": pd.period_range("1960", periods=240, freq="Q").astype(str)},
        {"day": HOURS.strftime("%F"), "clock": HOURS.strftime("%H:%M")},
        {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%I:%M %p")},
        {"year": MONTHS.year, "month": MONTHS.month},
        {"Year": MONTHS.year, "Month": MONTHS.strftime("%B")},
        {"YR": HOURS.year, "MO": HOURS.month, "DY": HOURS.day, "HR": HOURS.hour},
        {"week": pd.date_range("2000", periods=240, freq="W").strftime("%G-W%V")},
    ],
    ids=lambda keys: str(next(iter(keys.values()))[0]),
)
def test_rows_are_put_in_time_order_before_the_transform(run, keys, order):
    table = keyed(**keys)
    text = table.iloc[order].to_csv(index=False)
    outcome = run(text, "--json", "--transform", "diff", "--scores", "out.csv")
    assert_fits(outcome, np.diff(X, axis=0), note="unsorted")
    assert "no row" not in outcome[2]
    written = pd.read_csv("out.csv", dtype=dict.fromkeys(keys, str))
    assert_allclose(written["ForeC1"], foreca.foreca(np.diff(X, axis=0)).scores[:, 0], atol=1e-5)
    assert written.iloc[0, : len(keys)].tolist() == [str(key[1]) for key in keys.values()]


@pytest.mark.parametrize("ids", [list("ABC"), [7, 8, 9]])
@pytest.mark.parametrize("times", [DAYS[:80], range(1940, 2020)])
@pytest.mark.parametrize("values", [["a", "b"], ["a"]])
@pytest.mark.parametrize("first", ["shop", "ds"])
def test_a_long_table_is_refused_with_its_pivot(run, ids, times, values, first):
    index = pd.MultiIndex.from_product([ids, times], names=["shop", "ds"])
    long = TABLE[values].set_axis(index).reorder_levels([first, *{"shop", "ds"} - {first}])
    status, _, err = run(long.sort_index().to_csv())
    assert status == 1
    assert re.search(r"long table.*'shop'.*Pass --id shop --time ds --value a;", err)
    assert ("pivot(index='ds', columns='shop')" in err) == (len(values) > 1)
    wide = long.reset_index().pivot(index="ds", columns="shop")
    assert len(json.loads(run(wide.to_csv(), "--json")[1])["series"]) == 3 * len(values)


def test_the_flags_that_a_refusal_suggests_screen_the_table(run):
    index = pd.MultiIndex.from_product([list("xyz"), DAYS[:80]], names=["shop's name", "ds"])
    content = TABLE[["a"]].set_axis(index).to_csv()
    flags = shlex.split(run(content)[2].partition("one by one, with ")[2])
    assert sorted(json.loads(run(content, "--json", *flags)[1])["series"]) == list("xyz")


@pytest.mark.parametrize(("name", "counter"), [("run", "step"), ("id", "cycle")])
def test_a_long_table_whose_time_is_a_counter(run, name, counter):
    table = keyed(**{name: np.repeat([1, 2, 3], 80), counter: np.tile(np.arange(80), 3)})
    assert f"id column {name!r}" in run(table.to_csv(index=False))[2]


@pytest.mark.parametrize("name", ["slot", "Hour Ending", "Settlement Period"])
def test_a_column_that_divides_the_day_is_no_id(run, name):
    outcome = run(
        keyed(day=HOURS.strftime("%F"), **{name: HOURS.hour + 1}).to_csv(index=False), "--json"
    )
    assert_fits(outcome)
    assert "duplicates" not in outcome[2]


def test_years_without_a_name_and_a_yearly_table_below_a_monthly_one(run):
    assert "reversed" in run(TABLE.set_axis(range(1780, 2020))[::-1].to_csv())[2]
    monthly, yearly = (
        TABLE.set_axis(MONTHS.strftime("%Y%m")),
        TABLE[:20].set_axis(range(1955, 1975)),
    )
    assert_fits(
        run(f"{monthly.to_csv()}\nAnnual\n{yearly.to_csv()}", "--json"), note="another table"
    )


def test_a_code_for_gaps_is_named_and_its_remedy_works(run):
    gappy = TABLE.copy()
    gappy.iloc[:70, 2] = np.nan
    advice = re.search(r"Pass (--na-values.*)", run(gappy.fillna(-99.99).to_csv())[2])[1].split()
    for text, flags in (
        (gappy.to_csv(na_rep="-99.990"), [advice[0], "--nan-policy", "omit"]),
        (gappy.to_csv(na_rep="void"), ["--na-values", "void", "--nan-policy", "omit"]),
        (gappy.to_csv(na_rep="(NA)"), ["--nan-policy", "omit"]),
    ):
        assert_fits(run(text, "--json", *flags), X[70:], spectrum_control="welch")


def test_absent_times_are_noted_and_become_gaps(run):
    text = TABLE.drop(DAYS[100:130]).to_csv()
    assert re.search("30 times.*no row.*--nan-policy omit", run(text)[2])
    outcome = run(
        text, "--json", "--nan-policy", "omit", "--transform", "diff", "--scores", "s.csv"
    )
    assert_fits(
        outcome, [np.diff(X[:100], axis=0), np.diff(X[130:], axis=0)], spectrum_control="welch"
    )
    assert "no row" not in outcome[2]
    assert len(pd.read_csv("s.csv")) == 209
    weekdays = TABLE.set_axis(pd.bdate_range("2021", periods=243).delete([20, 90, 91])).to_csv()
    assert_fits(run(weekdays, "--json", "--nan-policy", "omit"), spectrum_control="welch")


@pytest.mark.parametrize(
    ("transform", "steady"),
    [
        ("diff", np.arange(240) / 10),
        ("diff", np.round(np.arange(240) / 3, 3)),
        ("logdiff", np.round(100 * 1.0003 ** np.arange(240), 2)),
    ],
)
def test_a_steady_column_is_constant_after_the_transform(run, transform, steady):
    levels = TABLE + 50
    outcome = run(levels.assign(d=steady).to_csv(), "--json", "--transform", transform)
    changes = np.diff(np.log(levels) if transform == "logdiff" else levels, axis=0)
    assert_fits(outcome, changes, "abcd", note="constant columns: 'd'")


def test_series_in_rows(run):
    rows = pd.DataFrame(make_mixture(20, 60)[0].T.round(3), [f"region {k}" for k in range(60)])
    text = rows.set_axis(pd.period_range("2015", periods=20, freq="Q"), axis=1).to_csv()
    assert re.search("header holds times.*--transpose", run(text)[2])
    assert_fits(
        run(text, "--json", "--transpose", "--rank", "4"), rows.T.values, rows.index, rank=4
    )
    np.save("x.npy", X.T)
    assert "--transpose" in run(Path("x.npy").read_bytes())[2]
    names = [f"Series {k}" for k in (1, 2, 3)]
    assert_fits(run(Path("x.npy").read_bytes(), "--json", "--transpose"), names=names)


@pytest.mark.parametrize("between", ["\n", "\nSecond table\n", ""])
@pytest.mark.parametrize("second", [TABLE[:50] * 2, TABLE.set_axis(list("xyz"), axis=1) + 1])
def test_of_stacked_tables_the_first_is_read(run, between, second):
    assert_fits(run(TABLE.to_csv() + between + second.to_csv(), "--json"), note="another table")


def test_a_header_that_repeats_within_one_table_is_skipped(run):
    assert_fits(run(TABLE[:99].to_csv() + "\n" + TABLE[99:].to_csv(), "--json"), note="line 102")


def test_headers_of_two_rows_and_of_two_lines(run):
    x = make_mixture(240, 6)[0].round(3)
    columns = pd.MultiIndex.from_product(
        [["Close", "Open"], list("abc")], names=["Price", "Ticker"]
    )
    frame, names = pd.DataFrame(x, DAYS, columns), [" ".join(pair) for pair in columns]
    assert_fits(run(frame.to_csv(), "--json"), x, names)
    assert_fits(run(saved("to_excel", frame), "--json"), x, names)
    names = [f"s{k}\n(kg)" for k in range(6)]
    assert_fits(run(pd.DataFrame(x, columns=names).to_csv(index=False), "--json"), x, names)


def test_gzip_parquet_and_arff(run):
    assert_fits(run(gzip.compress(TABLE.to_csv().encode()), "--json"))
    assert "damaged" in run(gzip.compress(TABLE.to_csv().encode())[:-20])[2]
    assert_fits(run(saved("to_parquet", TABLE[::-1].assign(kind="x")), "--json"), note="newest")
    head = (
        "% note\n@RELATION x\n@attribute a numeric\n@attribute 'b c' REAL\n@attribute c numeric\n"
    )
    body = TABLE.assign(state=np.arange(240) // 120).to_csv(index=False, header=False)
    outcome = run(f"{head}@attribute state {{0,1}}\n@data\n{body}", "--json")
    assert_fits(outcome, names=["a", "b c", "c"], note="'state'.*categories")


def test_workbooks_with_a_far_cell_or_bare_formulas(run):
    book = openpyxl.load_workbook(io.BytesIO(saved("to_excel", TABLE)))
    book.create_sheet("notes")["XFD1048576"] = "note"
    book.save("far.xlsx")
    assert_fits(run(Path("far.xlsx").read_bytes(), "--json"))
    for row in range(2, 242):
        book.active[f"E{row}"] = f"=B{row}*C{row}"
    book.save("bare.xlsx")
    assert (
        "E2 of sheet 'Sheet1' holds a formula with no stored value"
        in run(Path("bare.xlsx").read_bytes())[2]
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(("cp1250", n) for n in ("Łódź Gdańsk Kraków", "Plzeň Přerov Brno", "Győr Pécs Eger")),
        *(("cp1250", n) for n in ("Iaşi Braşov Arad", "Čakovec Šibenik Split", "sprzedaż a b")),
        *(("cp1252", n) for n in ("Liège Besançon Nîmes", "Málaga España Cádiz", "Tromsø Bodø Ås")),
        *(("cp1252", n) for n in ("São João Camões", "Köln Straße m³", "Forlì città più")),
    ],
)
def test_central_and_western_code_pages(run, encoding, names):
    text = TABLE.set_axis(names.split(), axis=1).to_csv()
    assert_fits(run(text.encode(encoding), "--json"), names=names.split(), note=encoding)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_tells_the_encoding_where_zeros_do_not(run, encoding):
    title = "東京と大阪の気温" * 150  # in UTF-16, these have no zero bytes
    outcome = run(f"\ufeff{title}\n{TABLE.to_csv()}".encode(encoding), "--json")
    assert_fits(outcome, note="東京")
    assert "--encoding" not in outcome[2]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_a_mark_may_be_padded_with_zeros(run, encoding):
    assert_fits(run(TABLE.to_csv().encode(encoding) + bytes(1024), "--json"))


def test_labels_stay_text_in_a_terminal_and_in_any_spreadsheet(run):
    labels = ["x;=1+1", "y\t@a", 'z;"=2', *(f"r{k}" for k in range(237))]
    text = TABLE.set_axis(labels).add_suffix("\x1b[31m").to_csv()
    status, out, err = run(text, "--scores", "out.csv")
    assert status == 0
    assert "\x1b" not in out + err
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(Path("out.csv").read_text()), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.lstrip('"')[:1] in ("=", "@")]


@pytest.mark.parametrize("transform", ["none", "diff"])
def test_the_macro_panel_as_published_leads_to_a_fit(run, data_folder, transform):
    frame = pd.read_csv(data_folder / "fred_md.csv", index_col=0, parse_dates=True)
    head, *lines = frame.rename_axis("sasdate").to_csv(date_format="%m/%d/%Y").splitlines()
    text = "\n".join([head, "Transform:" + ",5" * frame.shape[1], *lines])
    advice = run(text)[2]
    assert "Pass --nan-policy omit" in advice
    costly = re.findall(r"'(\w+)'", advice.split("The gaps of")[1])
    flags = ["--json", "--nan-policy", "omit", "--transform", transform]
    assert json.loads(run(text, *flags)[1])["n_obs"] > 350
    assert json.loads(run(text, *flags, "--exclude", ",".join(costly))[1])["n_obs"] > 750


LONG = pd.DataFrame(
    make_mixture(900, 5)[0].round(4), pd.date_range("2020", periods=900, name="day")
)
LONG = LONG.add_prefix("x")


@pytest.mark.parametrize(
    "text",
    [
        "Title\n\n" + LONG.to_csv() + "\nSource: none\n",
        LONG.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
        LONG.to_csv(index=False) + ",".join(map(str, LONG.sum())),
        LONG[::-1].to_csv(date_format="%Y%m%d"),
        LONG.mask(LONG > 9).to_csv(na_rep="NA"),
        *(
            LONG.to_csv().replace("\n2021-03-01", f"\n{line}\n2021-03-01")
            for line in (
                "Total,1,2,3,4,5",
                "",
                ",,,,,",
                "#x,1,2,3,4,5",
                "2021-02-28,1,2",
                "2021-02-28,1,x,3,4,5",
            )
        ),
        LONG[:450].to_csv() + "\n" + LONG[:450].to_csv(),
    ],
    ids=range(12),
)
def test_the_length_of_a_file_changes_nothing(run, monkeypatch, text):
    flags = ["--nan-policy", "omit", "--json"]
    outcome = run(text, *flags)
    monkeypatch.setattr(layout, "_END_ROWS", 10**6)  # every row has a say in the layout
    assert run(text, *flags) == outcome


def test_rank_and_holdout(run):
    x = make_mixture(100, 150)[0].round(4)
    text, names = pd.DataFrame(x).add_prefix("x").to_csv(index=False), [f"x{k}" for k in range(150)]
    assert "--rank auto" in run(text)[2]
    outcome = run(text, "--json", "--rank", "7", "--nperseg", "10")
    assert_fits(outcome, x, names, rank=7, spectrum_control="welch", nperseg=10)
    assert_allclose(
        json.loads(run(text, "--json", "--holdout")[1])["holdout"]["r2"], foreca.holdout(x, 2).r2
    )
    assert "on new rows" in run(text, "--holdout", "--plot", "out.png")[1]
