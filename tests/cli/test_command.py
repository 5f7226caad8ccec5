import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import foreca
from foreca.datasets import make_mixture

from ..recipes.workloads import local

VALUES = foreca.datasets.load_eu_stock_markets(returns=True)[:60].round(4)
NAMES = ["DAX", "Zürich", "CAC", "FTSE"]
TABLE = pd.DataFrame(VALUES, columns=NAMES)
CLEAN = TABLE.to_csv(index=False, lineterminator="\n")
DAYS = pd.bdate_range("2020-01-01", periods=60)


def led_by(name, column, **options):
    return pd.concat([pd.Series(column, name=name), TABLE], axis=1).to_csv(index=False, **options)


def with_line(number, line, text=CLEAN):
    lines = text.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


def assert_reads(outcome, names=NAMES, values=VALUES):
    status, out, err = outcome
    assert status == 0, err
    result, fit = json.loads(out), foreca.foreca(values)
    assert (result["series"], result["n_obs"]) == (names, len(values))
    assert_allclose(result["omega"], fit.omega)
    assert_allclose(result["omega_orig"], fit.omega_orig)
    assert_allclose(result["loadings"], fit.loadings, rtol=1e-4)


FORMS = {
    "clean": (CLEAN, ""),
    "semicolons": (TABLE.to_csv(index=False, sep=";"), ""),
    "tabs": (TABLE.to_csv(index=False, sep="\t"), ""),
    "spaces": (TABLE.to_string(index=False), ""),
    "padded": (CLEAN.replace(",", " , "), ""),
    "quoted": (TABLE.to_csv(index=False, quoting=1), ""),
    "quoted decimal commas": (TABLE.to_csv(index=False, decimal=","), ""),
    "spaces and decimal commas": (TABLE.to_csv(index=False, sep=" ", decimal=","), ""),
    "write.csv2": (
        led_by("", np.arange(1, 61).astype(str), sep=";", decimal=",", quoting=1),
        "column 1",
    ),
    "write.table": (led_by("", range(1, 61), sep=" ").lstrip(), "column 1"),
    "trailing separator": (CLEAN.replace("\n", ",\n"), ""),
    "sep line": ("sep=;\n" + TABLE.to_csv(index=False, sep=";"), ""),
    **{
        f"dates {f}": (led_by("when", DAYS.strftime(f)), "'when', as the index")
        for f in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%b %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ")
    },
    "quarters": (led_by("q", pd.period_range("2000", periods=60, freq="Q")), "'q'"),
    "labels": (led_by("site", [f"plot {k}" for k in range(60)]), "'site'"),
    "last column": (TABLE.assign(day=DAYS).to_csv(index=False), "'day'"),
    "counter": (led_by("k", range(60)), "'k'.*even steps"),
    "years": (led_by("y", 1990 + np.arange(60) // 12), "'y'.*years"),
    "decimal years": (led_by("y", (1990 + np.arange(60) / 260).round(3)), "'y'.*years"),
    "serial dates": (led_by("d", (DAYS - pd.Timestamp("1899-12-30")).days), "'d'.*counter"),
    "year and month": (
        TABLE.set_axis(
            pd.MultiIndex.from_product([range(1990, 1995), range(1, 13)], names=["Year", "Month"])
        ).to_csv(),
        "'Month'",
    ),
    "title": ("Returns, daily, 1991\n\n" + CLEAN, "line 1"),
    "padded title": ("Report,2024,,\n,,,\n" + CLEAN, "line 1"),
    "units": (CLEAN.replace("\n", "\n%,%,%,%\n", 1), "line 2"),
    "blank rows": (CLEAN.replace("\n", "\n\n", 9).replace("\n", "\n,,,\n", 3), "empty cells"),
    "footer": (CLEAN + "\nSource: Erste Bank, 1998\n60 rows\n", "line 63"),
    "totals": (led_by("day", DAYS) + "Total,1.5,2.5,3.5,4.5\n", "Total"),
    "unlabelled totals": (led_by("day", DAYS) + ",1.5,2.5,3.5,4.5\n", "line 62"),
    "bare sums": (CLEAN + ",".join(map(str, VALUES.sum(axis=0).round(3))), "line 62"),
    "statistics": (led_by("day", DAYS) + "Mean,1,2,3,4\nYTD,1.5,2,3,4\n", "line 62.*line 63"),
    "codes below the header": (
        led_by("day", DAYS).replace("\n", "\nTransform:,5,5,2,1\n", 1),
        "line 2",
    ),
    "metadata above": ("lat,lon,height,zone\n48.1,11.5,520,1\n\n" + CLEAN, "line 2"),
    "terse units": (CLEAN.replace("\n", "\nK,hPa,kn,m\n", 1), "line 2"),
    "commented row": (
        CLEAN.replace("\n", "\n#9.1,9.2,9.3,9.4\n", 9).replace("\n#9.1,9.2,9.3,9.4", "", 3),
        "#9.1",
    ),
    "commented date": (
        led_by("day", DAYS).replace("\n2020-02-12", "\n#2020-02-11,9,9,9,9\n2020-02-12"),
        "#2020",
    ),
    "month.year beside decimal commas": (
        led_by("Monat", DAYS.strftime("%m.%Y"), sep=";", decimal=","),
        "'Monat'",
    ),
    "savetxt": ("# " + TABLE.to_csv(index=False, sep=" "), ""),
    "month.year": (
        led_by("m", pd.period_range("2019", periods=60, freq="M").strftime("%m.%Y")),
        "'m'",
    ),
    "ddmmyyyy": (led_by("k", DAYS.strftime("%d%m%Y")), "'k'"),
    "restarting counter": (led_by("n", np.arange(60) % 4 + 1), "'n'.*starts again"),
    "windows line ends": (CLEAN.replace("\n", "\r\n"), ""),
    "old mac line ends": (CLEAN.replace("\n", "\r"), ""),
    **{name: (CLEAN.encode(name), "") for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": (CLEAN.encode("cp1252"), "cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(run, form):
    content, note = FORMS[form]
    outcome = run(content, "--json")
    assert_reads(outcome)
    assert re.search(note, outcome[2]) if note else outcome[2] == "", outcome[2]


def test_other_names_and_containers(run, tmp_path):
    default = [f"Series {k}" for k in range(1, 6)]  # by their place in the file
    assert_reads(run("Returns\n" + TABLE.to_csv(index=False, header=False), "--json"), default[:4])
    default = default[1:]
    for index in (DAYS, range(60)):
        assert_reads(
            run(with_line(1, "t,0.5,1,5,10", led_by("t", index)), "--json"), ["0.5", "1", "5", "10"]
        )
    assert_reads(run(led_by("day", DAYS, header=False), "--json"), default)
    assert_reads(run(pd.DataFrame(VALUES).to_csv(), "--json"), list("0123"))
    russian = ["Москва", "Казань", "Самара", "Новосибирск"]
    assert_reads(run(with_line(1, ",".join(russian)).encode("cp1251"), "--json"), russian)
    np.save("x.npy", np.c_[np.arange(60), VALUES])
    assert_reads(run(Path("x.npy").read_bytes(), "--json"), default)
    TABLE.set_axis(DAYS).to_excel("x.xlsx", startrow=2, startcol=1)
    assert_reads(run(Path("x.xlsx").read_bytes(), "--json"))
    grouped = (TABLE * 1e4).to_csv(index=False, float_format="{:,.2f}".format)
    assert_reads(run(grouped, "--json"), NAMES, VALUES * 1e4)


def test_the_funds_as_published(run, data_folder):
    funds = local("equity_funds", data_folder)
    outcome = run((data_folder / "equity_funds_semicolons.csv").read_bytes(), "--json")
    assert_reads(outcome, list(funds), funds.to_numpy())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        *[
            (with_line(n, "1.5,oops,2.5,3.5"), [], f"line {n}, column 'Zürich': 'oops'")
            for n in (2, 30, 61)
        ],
        (with_line(61, "oops,1.5,2.5,3.5"), [], "line 61, column 'DAX'"),
        (with_line(9, "a,b,c,d"), [], "line 9"),
        (with_line(61, "inf,-Inf,inf,inf"), [], "line 61.*infinite"),
        (with_line(9, "#N/A,#N/A,#N/A,#N/A"), [], "line 9.*missing"),
        (with_line(9, "Total Jan,1,2,3,4", led_by("day", DAYS)), [], "line 9 .*subtotal"),
        (with_line(1, "450.5,500.5,550.5,600.5"), [], "line 1 .*ambiguous"),
        (with_line(1, "SPY,7203,9984,6758"), [], "SPY.*--header"),
        ("a\tb\n" + "1.818\t942\n987\t1.001\n" * 9, [], "'1.818' is ambiguous"),
        ("day,x\n" + "".join(f"{day:%F},0,{day.day}5\n" for day in DAYS), [], "ambiguous"),
        (TABLE.assign(DAX="<0.1").to_csv(index=False), [], "column 'DAX': '<0.1'"),
        (with_line(9, "1.5,,2.5,3.5"), [], "line 9, column 'Zürich': the value is missing"),
        (with_line(61, "1.5,2.5"), [], "line 61"),
        (with_line(9, "1.5,2.5,3.5,4.5,5.5"), [], "line 9"),
        (with_line(9, '1.5,"2.5,3.5,4.5'), [], "line 9"),
        (with_line(9, '1.5,"2,5",3.5,4.5'), [], "line 9, column 'Zürich'"),
        (with_line(1, "7203,6758,9984,8306"), [], "line 1 .*ambiguous.*--header"),
        (TABLE.assign(CAC="5 kg").to_csv(index=False), [], "column 'CAC': '5 kg'"),
        (CLEAN.replace(".", ","), [], "line"),
        ("a;b\n" + "1,234;5,678\n987;1,001\n" * 9, [], "line 2: '1,234' is ambiguous"),
        ("1,5\n2,25\n7,1\n" * 9, [], "ambiguous"),
        ("", [], "no rows of numbers"),
        (bytes(range(256)), [], "not a text table"),
        (b"PK\x03\x04 broken", [], "not a readable"),
        (CLEAN, ["--columns", "DAX,Bern"], "no column 'Bern'"),
        (CLEAN, ["--columns", "DAX"], "two series"),
        (led_by("day", DAYS), ["--columns", "1,2"], "names 'day', but it holds dates"),
        (CLEAN, ["--components", "9"], "from 1 to 4"),
        (CLEAN, ["--transform", "logdiff"], "line 2, column 'DAX': logdiff needs positive"),
        (CLEAN, ["--scores", "in.csv"], "different files"),
        (CLEAN, ["--plot", "no/such/folder.png"], "folder.png: No such file"),
    ],
)
def test_errors_are_one_line_and_leave_outputs_whole(run, content, options, message):
    Path("out.csv").write_text("precious")
    status, out, err = run(content, "--scores", "out.csv", *options)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert re.search(message, err), err
    assert Path("out.csv").read_text() == "precious"
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "out.csv"]


def test_hints_settle_ambiguous_files(run):
    assert_reads(run(with_line(1, "7,6,9,8"), "--json", "--header", "yes"), list("7698"))
    thousands = np.abs(VALUES * 1000).round() + 1000
    text = pd.DataFrame(thousands, columns=NAMES).to_csv(
        index=False, sep=";", float_format="{:,.0f}".format
    )
    assert_reads(run(text, "--json", "--decimal", "."), NAMES, thousands)
    polish = ["Łódź", "Gdańsk", "C", "D"]
    assert_reads(
        run(with_line(1, ",".join(polish)).encode("cp1250"), "--json", "--encoding", "cp1250"),
        polish,
    )


def test_options(run):
    prices = np.exp(TABLE.cumsum()).to_csv(index=False)
    outcome = run(prices, "--json", "--transform", "logdiff", "--columns", "FTSE,1,CAC")
    assert_reads(outcome, ["FTSE", "DAX", "CAC"], VALUES[1:, [3, 0, 2]])
    assert_reads(
        run(TABLE.cumsum().to_csv(index=False), "--json", "--transform", "diff"), NAMES, VALUES[1:]
    )
    gappy = run(
        with_line(30, "1.5,NA,2.5,3.5"), "--json", "--nan-policy", "omit", "--spectrum", "welch"
    )
    assert json.loads(gappy[1])["n_obs"] == 59
    assert "unsorted" in run(led_by("day", DAYS[::-1]))[2]


def test_auto(run):
    sources = pd.DataFrame(make_mixture(2000, 8)[0]).add_prefix("x").to_csv(index=False)
    assert (
        len(
            json.loads(run(sources, "--components", "auto", "--spectrum", "welch", "--json")[1])[
                "omega"
            ]
        )
        == 5
    )
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((99, 3))).to_csv()
    assert "0 forecastable components" in run(noise, "--components", "auto")[1]


def test_a_caution_is_said_once_and_not_after_its_test(run):
    walks = pd.DataFrame(np.random.default_rng(0).standard_normal((300, 3)).cumsum(axis=0))
    content = walks.add_prefix("x").to_csv(index=False)
    assert "tells what is not white noise" in run(content)[1]
    out = run(content, "--components", "auto", "--holdout")[1]
    assert (out.count("random walk"), out.count("tells what is not white noise")) == (1, 0)


def test_a_column_named_id_is_doubted_only_if_it_could_count(run):
    assert run(TABLE.rename(columns={"CAC": "ID"}).to_csv(index=False))[2] == ""
    ids = np.random.default_rng(0).permutation(60)
    assert "'ID' could be a time" in run(TABLE.assign(ID=ids).to_csv(index=False))[2]


def test_written_files(run):
    labels = ["=A1", "@sum", "-x", *(f"r{k}" for k in range(57))]
    assert run(led_by("=cmd", labels), "--scores", "out.csv", "--plot", "out.png")[0] == 0
    written = pd.read_csv("out.csv", index_col=0)
    assert [written.index.name, *written.index[:4]] == ["'=cmd", "'=A1", "'@sum", "'-x", "r0"]
    assert_allclose(written, foreca.foreca(VALUES).scores)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_and_a_wrong_flag():
    def command(*options):
        root = Path(__file__).parents[2]
        return subprocess.run(
            [sys.executable, "-m", "foreca", *options], capture_output=True, text=True, cwd=root
        )

    demo = command()
    assert (demo.returncode, demo.stderr) == (0, "")
    assert all(word in demo.stdout for word in ("6.34", "ForeC4", "FTSE", "Loadings"))
    wrong = command("--spectrum", "fft")
    assert (wrong.returncode, wrong.stderr.count("\n")) == (2, 1)


def test_absent_times_are_counted_as_the_library_counts_them(run):
    days = pd.date_range("2024", periods=300, name="day")
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((300, 2)), days, ["a", "b"])
    gappy = frame.drop(days[100:130]).drop(days[200:202])
    _, text, notes = run(gappy.to_csv(), "--nan-policy", "omit", "--forecast", "1")
    assert "32 absent times" in notes
    assert "32 incomplete rows left out" in text
    assert "2024-10-27" in text
