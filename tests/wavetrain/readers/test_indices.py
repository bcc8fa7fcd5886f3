"""Climate indices in the layouts of their publishers. Every value here is made up."""

import datetime
import tomllib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from wavetrain import UserError, read_index
from wavetrain.readers.inspection import describe

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SEASONS = [("DJFMAMJJASONDJ")[i : i + 3] for i in range(12)]
YEARS = (1998, 1999, 2000)


def series(seed=0):
    """Three years of months, of which the last three are missing."""
    values = np.random.default_rng(seed).normal(size=36).round(2)
    return np.where(np.arange(36) < 33, values, np.nan)


def yearly(values, form="{:7.2f}", code=-99.99, end="", join=""):
    cells = ["" if code is None and x != x else form.format(x if x == x else code) for x in values]
    rows = (join.join([str(y), *cells[12 * i : 12 * i + 12]]) + end for i, y in enumerate(YEARS))
    return "\n".join(rows) + "\n"


def monthly(values, form, code="-999.9"):
    def row(i, x):
        y, m = YEARS[i // 12], i % 12 + 1
        date = datetime.date(y, m, 1)
        known = {"y": y, "m": m, "t": date, "s": SEASONS[m - 1], "f": y + (m - 1) / 12, "i": i}
        serial = (date - datetime.date(1899, 12, 30)).days
        return form.format(x=f"{x:.2f}" if x == x else code, n=serial, **known)

    return "\n".join(row(i, x) for i, x in enumerate(values)) + "\n"


def heading(names, form="{:>7}"):
    return "".join(map(form.format, names)) + "\n"


def cpc_blocks(x):
    return "".join(
        f"(A - B)  SEA LEVEL PRESS\n     {title}\n\nYEAR{heading(MONTHS).upper()}"
        + yearly(factor * x, "{:7.2f}", -999.9)
        + "\n"
        for title, factor in (("ANOMALY", 2), ("STANDARDIZED    DATA", 1))
    )


def cru_coverage(x):
    rows = yearly(x, code=-9.99, end="   0.10").splitlines()
    return "".join(f"{row}\n{row[:4]}{12 * '     80'}\n" for row in rows)


def missing_first_months(x):
    return f"1997{' ' * 77}    NaN\n" + yearly(x)


# Each layout is a function of the values, with the name that selects them.
LAYOUTS = {
    "PSL": (lambda x: " 1998 2000\n" + yearly(x, code=-25) + " -25\n A 3 4\n 1981 2010", None),
    "PSL cut to its rows": (lambda x: yearly(x, code=-9.9), None),
    "PSL with -9": (lambda x: yearly(x, code=-9), None),
    "PSL CSV": (
        lambda x: "Date, DMI v1.1  missing value -7777 https://example.org/\n"
        + monthly(x, "{t},  {x}", "-7777.000"),
        None,
    ),
    "MEI": (
        lambda x: "YEAR " + " ".join(MONTHS[i - 1] + MONTHS[i] for i in range(12)).upper()
        + "\n" + yearly(x, "{}", None, join="\t"),
        None,
    ),
    "CPC table": (lambda x: "    " + heading(MONTHS) + yearly(x, code=None), None),
    "CPC blocks": (cpc_blocks, "standardized"),
    "CPC blocks by number": (cpc_blocks, "block 2"),
    "CPC months": (lambda x: monthly(x, "{y} {m:4} {x:>8}", "-99.90"), None),
    "CPC seasons": (lambda x: "SEAS YR TOTAL ANOM\n" + monthly(x, " {s} {y} 26.5 {x}"), "ANOM"),
    "CPC regions": (
        lambda x: "YR MON NINO3 ANOM NINO3.4 ANOM\n" + monthly(x, "{y} {m} 25.0 0.1 27.0 {x}"),
        "nino3.4 anom",
    ),
    "CPC patterns": (
        lambda x: "column 1: Year (yy)\ncolumn 2: Month (mm)\n\nyyyy mm   NAO  EP/NP Expl. Var.\n\n"
        + monthly(x, "{y} {m:2} -0.50{x:>6} 55.0", "-99.90"),
        "EP/NP",
    ),
    "BoM page": (
        lambda x: "<html><pre>\nS.O.I. Archives - 1876 to present\nYear" + heading(MONTHS, "\t{}")
        + yearly(x, "{}", None, join="\t") + "</pre></html>\n",
        None,
    ),
    "BoM months": (lambda x: monthly(x, "{y}{m:02},{x}", ""), None),
    "BoM periods": (lambda x: monthly(x, "{y}{m:02}08,{y}{m:02}14,{x}"), None),
    "NCAR": (lambda x: " Station Index\n" + heading(SEASONS) + yearly(x, code=-999), None),
    "NCAR months": (lambda x: " NP Index 1899 on\n" + monthly(x, " {y}{m:02} {x}", "-999."), None),
    "CRU": (lambda x: yearly(x, end="   0.25"), None),
    "CRU coverage": (cru_coverage, None),
    "BAS": (lambda x: heading(MONTHS).upper() + "\n" + yearly(x, "{:6.2f}", None), None),
    "annual mean": (
        lambda x: "Year" + heading([*MONTHS, "Ann"], ",{}") + yearly(x, "{}", end=",1", join=","),
        None,
    ),
    "numbered months": (lambda x: "year" + heading(range(1, 13), ",{}") + yearly(x, ",{}"), None),
    "late start": (missing_first_months, None),
    "Climate Explorer": (
        lambda x: "# Nino3.4 [K] index\n# time :: 1998 to 2000\n" + yearly(x, "{:15.6E}", -999.9),
        None,
    ),
    "Climate Explorer, padded": (
        lambda x: "# SAM [1] index\n" + yearly(x, code=None).rstrip() + 11 * " -999.9", "sam"
    ),
    "days of the year": (lambda x: "year doy x\n" + monthly(x, "{y} {t:%j} {x}"), None),
    "Long Paddock": (lambda x: "Year Day SOI\n" + monthly(x, "{y} {t:%j} {x}"), None),
    "decimal years": (lambda x: "# index [1]\n" + monthly(x, " {f:.4f} {x}", "3e33"), None),
    "year.month": (lambda x: "time,x\n" + monthly(x, "{y}.{m:02},{x}"), None),
    "United States": (lambda x: "Date,x\n" + monthly(x, "{m}/1/{y} 0:00,{x}"), None),
    "British": (lambda x: "Date,x\n" + monthly(x, "01/{m:02}/{y},{x}", "#N/A"), None),
    "German": (lambda x: "Datum;Wert\n" + monthly(x, "1/{m}/{y};{x}", "").replace(".", ","), None),
    "short years": (lambda x: "Date,x\n" + monthly(x, "{t:%b-%y},{x}"), None),
    "month names": (lambda x: monthly(x, "{t:%B %Y}\t{x}"), None),
    "day counts": (lambda x: "Date,x\n" + monthly(x, "{n},{x}"), None),
    "pandas": (lambda x: ",year,month,x,note\n" + monthly(x, "{i},{y},{m}.0,{x},a b", ""), None),
    "NumPy": (lambda x: monthly(x, "{y:.18e} {m:.18e} {x}", "nan"), None),
    "by number": (lambda x: monthly(x, "{y} {m} 1 0 {x} 0.5"), 5),
}  # fmt: skip


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "index.txt"

    def read(text, variable=None):
        path.write_text(text, encoding="utf-8")
        read.notes = []
        return read_index(path, variable, note=read.notes.append)

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_every_layout_gives_the_same_index(read, layout, seed):
    write, variable = LAYOUTS[layout]
    index = read(write(series(seed)), variable).dropna("record")
    when = index.time.dt if "time" in index.coords else index
    np.testing.assert_array_equal(index, series(seed)[:33])
    np.testing.assert_array_equal(12 * (when.year - 1998) + when.month - 1, np.arange(33))


@settings(max_examples=150)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.floats(0, 1),
    st.text('019-.,;/" \nJe#', max_size=4),
    st.booleans(),
)
def test_a_cut_or_damaged_index_gives_values_or_a_message(read, layout, where, insertion, cut):
    write, variable = LAYOUTS[layout]
    text = write(series())
    place = int(where**2 * len(text))
    try:
        index = read(text[:place] + insertion + ("" if cut else text[place + 2 :]), variable)
    except UserError:
        return
    assert np.isfinite(index).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("date,index\n", "no rows"),
        (" 1998 2001\n" + yearly(series()), "promises 2001"),
        (cpc_blocks(series()), '"block 1 ANOMALY", "block 2 STANDARDIZED DATA" could be'),
        (yearly(series()) + yearly(series(1)), "date of an earlier row"),
        ("date,x\n1/2/1998,1\n3/4/1998,2\n", "which number is the day"),
        ("year,x\n1998,1\n1999,one\n2000,3\n", 'line 3: "one" is not a number'),
        ("Year" + heading(MONTHS[6:] + MONTHS[:6]) + yearly(series()), "begin in July"),
        ("winter,x\n2000-01,1\n2001-02,2\n", "only the year in which it ends"),
        ("year,month,x\n1998,13,1\n", "line 2: the time is not understood"),
    ],
)
def test_an_unusable_index_is_rejected(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("SEAS YR ANOM\nNDJ 1990 0.5\n", (1990, 12, 3)),
        ("year,DJFM\n1991,0.5\n", (1991, 2, 4)),
        ("1991 1991\n1991" + 12 * " 0.5" + "\n-999\nRow values are 2 month seasons", (1991, 1, 2)),
    ],
)
def test_a_season_is_dated_by_its_middle_month(read, text, date):
    first = read(text)[0]
    assert (first.year, first.month, first.span) == date


def test_daily_and_weekly_series(read):
    rmm = read(
        " year, month, day, RMM1, phase.  Missing Value= 1.E36 or 999\n"
        "2000 1 1 0.5 5 Final_value\n2000 1 2 9.9999996E+35 999 Missing_value\n",
        "RMM1",
    )
    np.testing.assert_array_equal(rmm, [0.5, np.nan])
    assert (rmm.input_variable, rmm.input_dates) == ("RMM1", "2000-01-01 to 2000-01-02")
    weekly = " Nino3  Nino34\nWeek SST SSTA SST SSTA\n03JAN1990 23.4-0.4 25.1-0.3\n"
    index = read(weekly, "Nino34 SSTA")
    assert (index.item(), index.time.dt.day.item()) == (-0.3, 3)


def test_a_possible_code_is_data_if_other_values_are_as_large(read):
    values = np.append(12 * series()[:33], [1, -9.9, 2])
    assert read(yearly(values))[-2] == -9.9
    values[:33] = np.linspace(-7, 7, 33)
    assert read(yearly(values))[-2] == -9.9
    advice = read.notes[-1].split('"')[1]
    assert np.isnan(read(f"{advice}\n{yearly(values)}")[-2])


@pytest.mark.parametrize(
    ("season", "year", "month", "value"), [("AUT", 1998, 4, 0.2), ("SUM", 1999, 1, 0.5)]
)
def test_the_southern_summer_begins_in_the_year_of_its_row(read, season, year, month, value):
    text = "       ANN   AUT   WIN   SPR   SUM\n\n1998  0.10  0.20  0.30  0.40  0.50\n"
    first = read(text + "1999        0.60\n", season)[0]
    assert (first.year, first.month, first.span, first) == (year, month, 3, value)


@pytest.mark.parametrize("layout", ["PSL", "Climate Explorer", "CPC months"])
def test_the_only_series_takes_any_name_with_a_note_but_no_other_number(read, layout):
    text = LAYOUTS[layout][0](series())
    with pytest.raises(UserError, match="leave out variable"):
        read(text, 20)
    assert read(text).count() == read(text, "soi").count() == 33
    assert any('It is used as "soi"' in note for note in read.notes)


@pytest.mark.parametrize("code", [-99.999, 9999.99, -999.999, -9999999, 99, -88.8, -1e10])
def test_an_undeclared_code_is_missing(read, code):
    np.testing.assert_array_equal(read(yearly(series(), " {:.3f}", code)), series())


def test_rare_values_of_an_index_are_data(read):
    events = (np.arange(36) % 9 == 0).astype(float)
    np.testing.assert_array_equal(read(yearly(events)), events)
    spike = np.append(series()[:33], [1, 70, 2])
    np.testing.assert_array_equal(read(yearly(spike)), spike)
    assert "70, is used as data" in read.notes[-1]


def test_the_advice_on_a_code_in_netcdf_works(tmp_path):
    values, notes = np.append(np.linspace(-7, 7, 33), [1, -9.9, 2]), []
    time = xr.date_range("1998", periods=36, freq="MS")
    data = xr.DataArray(values, [("time", time)], name="x")
    data.to_netcdf(tmp_path / "x.nc")
    assert read_index(tmp_path / "x.nc", note=notes.append)[-2] == -9.9
    assert "attribute missing_value = -9.9" in notes[-1]
    data.assign_attrs(missing_value=-9.9).to_netcdf(tmp_path / "y.nc")
    assert np.isnan(read_index(tmp_path / "y.nc")[-2])


def test_another_column_shows_the_decimal_mark(read):
    assert read("date;x;y\n1998-01;1.250;0,5\n", "x").item() == 1250
    assert read("date;x;y\n1998-01;1.25;0,5\n", "x").item() == 1.25


@pytest.mark.parametrize("other", ["", ",9"])
def test_inspect_offers_an_index_that_can_be_read(tmp_path, other):
    path = tmp_path / "index.csv"
    path.write_text(f"year,month,nino{other and ',soi'}\n1997,12,2.5{other}\n1998,1,2{other}\n")
    report, _, run_file = describe(path).partition("In a run file:")
    assert "1997-12 to 1998-01" in report
    assert ("nino, soi" in report) == bool(other)
    assert read_index(**tomllib.loads(run_file)["observed"]["index"]).values.tolist() == [2.5, 2]


def test_inspect_names_a_bad_cell_and_takes_no_other_table_for_an_index(tmp_path):
    path = tmp_path / "f.csv"
    path.write_text("year,month,nino\n1997,11,2\n1997,12,2.5x\n1998,1,2\n")
    assert "line 3" in describe(path)
    path.write_text("46.1,10.7\n46.3,10.8\n46.5,10.9\n")
    with pytest.raises(UserError, match="not a known kind"):
        describe(path)
