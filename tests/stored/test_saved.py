"""`save` and `load`."""

import datetime
import io
import os
import pickle
import sys
import warnings
import zipfile
from decimal import Decimal
from functools import partial
from pathlib import Path

import dask.array as da
import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil.relativedelta import FR
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import foreca
from foreca import _stored

from ..helpers import sea_field
from ..optional import HAS_POLARS, pl
from . import write
from .test_stored import assert_holds
from .write import FRAME, VALUES, plain

FOLDER = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit' left out")
with warnings.catch_warnings(action="ignore", category=UserWarning):
    FITS = {name: x for name, x in write.every_result().items() if hasattr(x, "save")}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.foreca"


def reopened(fit, path, **options):
    fit.save(path, **options)
    return foreca.load(path)


@pytest.mark.parametrize("name", [name for name in write.usable(FITS) if "kernel" not in name])
def test_every_field_opens_as_it_was(name, path, monkeypatch):
    monkeypatch.setattr(pickle, "loads", None)
    opened = reopened(fit := FITS[name], path)
    assert type(opened) is type(fit)
    assert_holds(plain(opened), plain(fit), name)
    assert str(opened) == str(fit)
    assert {Path(member).suffix for member in zipfile.ZipFile(path).namelist()} <= {".json", ".npy"}


DAYS = pd.date_range("2021-03-01", periods=90, name="when")
HOLIDAYS = ["2021-02-01", "2021-03-31", "2028-07-03", "2028-07-31"]
CALENDARS = {
    "opening hours": pd.offsets.BusinessHour(start="08:00", end="12:00"),
    "two shifts": pd.offsets.CustomBusinessHour(
        start=["06:00", "14:00"], end=["09:00", "16:00"], weekmask="Mon Wed Sat", holidays=HOLIDAYS
    ),
    "custom month starts": pd.offsets.CustomBusinessMonthBegin(holidays=HOLIDAYS),
    "custom month ends": pd.offsets.CustomBusinessMonthEnd(weekmask="Tue Thu"),
    "NumPy's calendar": pd.offsets.CustomBusinessDay(
        calendar=np.busdaycalendar("1111001", HOLIDAYS)
    ),
    "federal holidays": pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
    "relative": pd.DateOffset(months=1, days=2),
    "second Fridays": pd.DateOffset(months=1, day=1, weekday=FR(2)),
    "fiscal quarters": pd.offsets.FY5253Quarter(weekday=5, startingMonth=1),
    "half months": pd.offsets.SemiMonthEnd(day_of_month=10),
    "Easter": pd.offsets.Easter(),
}
INDEXES = {
    "zone": pd.date_range("2021-03-27", periods=90, freq="h", tz="Europe/Paris"),
    "offset": DAYS.tz_localize(datetime.timezone(-datetime.timedelta(hours=3, minutes=30))),
    "seconds": DAYS.as_unit("s"),
    "holidays": pd.bdate_range("2021", periods=90, freq="C", holidays=["2021-02-03", "2021-05-11"]),
    **{
        name: pd.date_range("2021-01-04", periods=91, freq=offset)[:90]
        for name, offset in CALENDARS.items()
    },
    "periods": DAYS.to_period("D"),
    "quarters": pd.period_range("1990Q1", periods=90, freq="Q-NOV"),
    "spans": pd.to_timedelta(np.arange(90), "min"),
    "dates": pd.Index(DAYS.date),
    "text": DAYS.strftime("%Y-%m-%d"),
    "levels": pd.MultiIndex.from_arrays(
        [DAYS.year, DAYS.month, DAYS.day], names=["year", "month", "day"]
    ),
    "nullable": pd.Index(np.arange(90), "Int64"),
    "360 days": xr.date_range("0001", periods=90, calendar="360_day"),
}
if sys.platform != "win32":  # where pandas cannot use the zones that dateutil bundles
    INDEXES["dateutil"] = DAYS.tz_localize("dateutil/America/New_York")
COLUMNS = {
    "mixed": pd.Index([1, ("a", 2.5), None], tupleize_cols=False),
    "scalars": pd.Index([Decimal("1.10"), pd.Timestamp("2020", tz="UTC"), pd.Period("2020-01")]),
    "levels": pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["x", None]),
    "categories": pd.CategoricalIndex(list("bac"), list("cbad"), ordered=True),
    "intervals": pd.interval_range(0, 3),
    "text": pd.Index(["\N{SNOWMAN}", "a\x00b", "nan"]),
}


@pytest.mark.parametrize(
    "frame",
    [FRAME.set_axis(x) for x in INDEXES.values()]
    + [FRAME.set_axis(x, axis=1) for x in COLUMNS.values()],
    ids=[*INDEXES, *COLUMNS],
)
def test_labels_and_zones_stay_whole(frame, path):
    opened = reopened(fit := foreca.foreca(frame), path)
    is_named_anew = "tzfile" in str(frame.index.dtype)
    for read in (lambda f: f.series, lambda f: f.scores, lambda f: f.forecast(3).upper):
        found, wanted = read(opened), read(fit)
        assert_frame_equal(
            found,
            wanted.tz_convert("America/New_York") if is_named_anew else wanted,
            check_freq=not is_named_anew,
        )
    assert str(opened) == str(fit)


def test_other_containers(path):
    table = pl.DataFrame(
        {
            "t": INDEXES["zone"].to_pydatetime().tolist(),
            "a": VALUES[:, 0],
            "b": np.sin(np.arange(90)),
        }
    )
    fit = foreca.foreca(table)
    assert "hours" in str(fit)
    assert str(reopened(fit, path)) == str(fit)
    field = sea_field().assign_coords(time=xr.date_range("1990", periods=300, calendar="noleap"))
    area = np.cos(np.deg2rad(field.lat))
    fit = foreca.foreca(field, rank=4, series_weights=area)
    assert reopened(fit, path).to_xarray().identical(fit.to_xarray())
    assert reopened(fit, path, rows=False).to_xarray().patterns.identical(fit.to_xarray().patterns)
    model = foreca.ForeCA(2, rank=4, series_weights=area, random_state=np.random.default_rng(1))
    assert_array_equal(reopened(model, path).fit_transform(field), model.fit_transform(field))
    lazy = foreca.foreca(da.from_array(field[:, 0, :3].values, 100), spectrum_control="welch")
    opened = reopened(lazy, path)
    assert str(opened) == str(lazy)
    assert_allclose(opened.scores, lazy.scores, atol=1e-12)


def test_the_estimator_forecasts_and_a_stream_goes_on(path):
    model = (
        foreca.ForeCA(2, random_state=np.random.RandomState(0))
        .set_output(transform="pandas")
        .fit(FRAME)
    )
    assert_frame_equal((opened := reopened(model, path)).forecast(3).mean, model.forecast(3).mean)
    assert_frame_equal(opened.transform(FRAME), model.transform(FRAME))
    stream = foreca.ForeCA(2, nperseg=8).partial_fit(VALUES[:50])
    opened = reopened(stream, path).partial_fit(VALUES[50:])
    assert_array_equal(opened.components_, stream.partial_fit(VALUES[50:]).components_)


@pytest.mark.parametrize("kind", ["fit", "estimator", "stream"])
def test_without_rows_it_holds_none_and_still_works(kind, path):
    frame = FRAME.assign(wave=np.sin(np.arange(90)) + FRAME["DAX"] / 9)
    model = foreca.ForeCA(2, nperseg=16)
    fit = {"fit": foreca.foreca, "estimator": model.fit, "stream": model.partial_fit}[kind](frame)
    opened = reopened(fit, path, rows=False)
    with np.load(path) as members:
        assert max(members[name].size for name in members if name != "foreca.json") <= 16
    assert str(opened) == str(fit)
    assert_array_equal(opened.transform(frame), fit.transform(frame))
    assert_frame_equal(opened.forecast(3, frame).lower, fit.forecast(3, frame).lower)
    with pytest.raises(ValueError, match="pass some as history"):
        opened.forecast(3)
    if kind == "fit":
        assert "cycle is mostly in wave" in str(pickle.loads(pickle.dumps(opened)))
        assert "is a cycle of" in opened.to_html()
        for call in (lambda: opened.scores, lambda: opened.series, opened.summary, opened.plot):
            with pytest.raises(ValueError, match="rows=False"):
                call()


@pytest.mark.parametrize("kind", ["fit", "changes", "estimator", "stream"])
@pytest.mark.parametrize("rows", [True, False])
def test_what_was_loaded_without_rows_can_be_saved_again(kind, rows, path):
    model = foreca.ForeCA(2, nperseg=16)
    fitters = {"fit": foreca.foreca, "estimator": model.fit, "stream": model.partial_fit}
    fit = fitters.get(kind, partial(foreca.foreca, prepare="diff"))(FRAME)
    twice = reopened(reopened(fit, path, rows=False), path, rows=rows)
    assert str(twice) == str(fit)
    assert_array_equal(twice.transform(FRAME), fit.transform(FRAME))


@pytest.mark.parametrize("prepare", [None, "logdiff"])
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_the_mask_of_a_dask_field_comes_back_missing(nan_policy, prepare, path):
    field = sea_field()
    options = {"spectrum_control": "welch", "nan_policy": nan_policy, "prepare": prepare}
    fit = foreca.foreca(field.chunk(time=100), **options)
    opened = reopened(fit, path)
    assert_array_equal(np.isnan(opened.series[0]), np.isnan(field[0]).values.ravel())
    assert_allclose(opened.series, fit.series.compute())
    assert_allclose(opened.remove(0), fit.remove(0).compute())
    assert_allclose(opened.forecast(2).recent, fit.forecast(2).recent)
    model = foreca.ForeCA(2, nan_policy=nan_policy).fit(field.chunk(time=100))
    assert_allclose(reopened(model, path).as_fit().series, field.values.reshape(300, -1))


@pytest.mark.parametrize("knows_of_the_mask", [True, False])
def test_the_masked_cells_of_a_dask_array_come_back_missing(knows_of_the_mask, path):
    gappy = VALUES.copy()
    gappy[[30, 61], [0, 2]] = np.nan
    masked = np.ma.masked_array(np.nan_to_num(gappy), np.isnan(gappy))
    meta = masked if knows_of_the_mask else np.empty((0, 0))
    lazy = da.from_array(masked, (40, 3), asarray=False, meta=meta)
    fit = foreca.foreca(lazy, nperseg=8, nan_policy="omit")
    assert_array_equal(reopened(fit, path).series, gappy)


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's permissions")


@posix_only
def test_a_read_only_file_is_refused_and_kept(path):
    path.write_bytes(b"precious")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only.*fit.foreca"):
        FITS["fit"].save(path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"precious"]


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_the_draft_is_as_private_as_the_file(mode, path, monkeypatch):
    path.touch()
    path.chmod(mode)
    drafts = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: drafts.append(os.fstat(descriptor)))
    FITS["fit"].save(path)
    (draft,) = drafts
    assert draft.st_mode & 0o777 & ~mode == 0
    assert path.stat().st_mode & 0o777 == mode


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    FITS["fit"].save(path)
    before = path.read_bytes()
    with pytest.raises(TypeError, match="a kernel is code. Use pickle"):
        FITS["fit with a kernel"].save(path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space.*fit.foreca"):
        FITS["labelled fit"].save(path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def npy(shape, descr="<f8", body=b"\0" * 8):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"shape": shape, "fortran_order": False, "descr": descr}
    )
    return header.getvalue() + body


def in_manifest(old, new):
    def change(members):
        assert old in members["foreca.json"]
        members["foreca.json"] = members["foreca.json"].replace(old, new)

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (in_manifest(b'"version": 1', b'"version": 2'), "newer foreca, in format 2"),
        (in_manifest(b'"ForecaFit", %d' % _stored.FORMAT, b'"ForecaFit", 99'), "newer foreca"),
        (in_manifest(b'["count", 3]', b'["count", 30000000000]'), "declares sizes"),
        (in_manifest(b'"tuple"', b'"os.system"'), "damaged"),
        (in_manifest(b'["trials", [', b'["trials", [{"dict": [["recipe", 1]]}, '), "damaged"),
        (lambda members: members.pop("foreca.json"), "not one that foreca saved"),
        (lambda members: members.pop("1.npy"), "damaged"),
        (lambda members: members.update({"0.npy": npy((10**12,))}), "declares an array"),
        (lambda members: members.update({"0.npy": npy((1,))}), "declares sizes"),
        (lambda members: members.update({"0.npy": npy((1,), "|O")}), "never saves"),
        (
            lambda members: members.update({"0.npy": npy((10**7,), body=bytes(8 * 10**7))}),
            "declares 80,",
        ),
        (lambda members: members.update({"foreca.json": b"[" * 9000}), "damaged"),
    ],
)
def test_a_changed_file_is_refused_by_name(change, message, path):
    FITS["fit"].save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    with pytest.raises(ValueError, match=f"fit.foreca .*{message}"):
        foreca.load(path)


def test_cut_and_foreign_files_are_refused_by_name(path):
    FITS["fit"].save(path)
    whole = path.read_bytes()
    flipped = whole[:-1500] + bytes([whole[-1500] ^ 1]) + whole[-1499:]
    for content in (b"", whole[:3], whole[:-5], whole[:4000], flipped, b"a,b\n", pickle.dumps(1)):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="fit.foreca is (cut short|not a file that foreca)"):
            foreca.load(path)


@pytest.mark.parametrize("name", ["fit", "field", "estimator"])
def test_the_files_of_format_1_open(name):
    opened = foreca.load(FOLDER / f"saved_1_{name}.foreca")
    fresh = write.to_save()[name]
    assert str(opened) == str(fresh)
    assert_allclose(opened.forecast(2).mean, fresh.forecast(2).mean, atol=1e-4)
    if name == "fit":
        assert list(opened.scores.index.astype(str)) == list(fresh.scores.index.astype(str))


@pytest.fixture(scope="module", params=range(3, _stored.FORMAT + 1))
def saved(request):
    write.skip_unless_it_opens(request.param)
    """The files that `save` wrote for every kind of fit, and the fields that those fits had."""
    stem = FOLDER / f"format_{request.param}"
    fields = pickle.loads(stem.with_suffix(".pickle").read_bytes())["fields"]
    return joblib.load(stem.with_suffix(".saved.joblib")), fields


def test_every_kind_of_saved_fit_opens_whole(saved, path):
    files, fields = saved
    for name, content in write.usable(files[True]).items():
        path.write_bytes(content)
        opened = foreca.load(path)
        assert_holds(plain(opened), fields[name], name)
        assert str(opened) == str(FITS[name]), name


def plain_numbers(scores):
    is_polars = HAS_POLARS and isinstance(scores, pl.DataFrame)
    return scores.drop("day").to_numpy() if is_polars else scores


@pytest.mark.parametrize("rows", [True, False])
def test_every_kind_of_saved_fit_transforms_as_it_did(saved, rows, path):
    for name, content in write.usable(saved[0][rows]).items():
        path.write_bytes(content)
        opened, fresh = foreca.load(path), FITS[name]
        assert str(opened) == str(fresh), name
        if "unfitted" not in name:
            new_rows = write.new_rows_for(name)
            scores = [plain_numbers(fit.transform(new_rows)) for fit in (opened, fresh)]
            assert_allclose(*scores, atol=1e-4)
