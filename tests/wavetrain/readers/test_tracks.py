import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wavetrain import UserError
from wavetrain.readers.geoid import geoid_height
from wavetrain.readers.inspection import describe
from wavetrain.readers.tracks import read_track

LOG = """AXXX001
HFDTEDATE:311223,01
B2359504430500S16954000EA0295003000
B2359554430500S16954000EV0000000000
B0000104431000S16955500EA0299003050123
B00002
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="track.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_track(tmp_path / name, note=read.notes.append)

    read.notes = []
    return read


def test_an_igc_log_across_midnight(read):
    track = read(LOG, "flight.IGC")
    np.testing.assert_allclose(track.lat, [-44 - 30.5 / 60, -44 - 31 / 60])
    np.testing.assert_allclose(track.lon, [169.9, 169.925])
    np.testing.assert_allclose([track.altitude, track.climb_rate], [[3000, 3050], [2, 2]])
    assert list(track.time.values) == list(
        np.array(["2023-12-31T23:59:50", "2024-01-01T00:00:10"], "M8")
    )
    assert "left out 2 of 4 fixes" in read.notes[0]
    no_satellites = read(LOG.replace("03000", "00000").replace("03050", "00000"), "old.igc")
    assert no_satellites.pressure_altitude.values.tolist() == [2950, 2990]


@pytest.mark.parametrize(
    ("heading", "value", "name"),
    [
        ("Alt (ft)", 18_000, "altitude"),
        ("FL", 180, "pressure_altitude"),
        ("p", 506, "pressure_altitude"),
    ],
)
def test_a_tables_heights_and_measurements(read, heading, value, name):
    row = f"2024-01-05T13:00+01:00;40;105 W;{value};-20;2\n"
    track = read(f"Time;Latitude;Longitude;{heading};temp;w (knots)\n" + 2 * row).isel(point=1)
    found = [float(track[each]) for each in (name, "lon", "temperature", "w")]
    assert found == pytest.approx([5486.4, -105, 253.15, 1.0289], rel=1e-4)
    assert track.time == np.datetime64("2024-01-05T12:00")


@pytest.mark.parametrize(
    ("text", "message"),
    [("lat,lon\n1,2", "one of altitude"), ("x,height (m AGL)\n1,2", "above the ground")],
)
def test_a_table_with_no_altitude_is_rejected(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


@given(st.integers(0, len(LOG) - 1), st.text("0123456789-BNSEWAV \né", max_size=3))
def test_a_damaged_log_gives_a_track_or_a_message(tmp_path_factory, place, text):
    path = tmp_path_factory.getbasetemp() / "damaged.igc"
    path.write_text(LOG[:place] + text + LOG[place + 1 :], encoding="utf-8")
    try:
        track = read_track(path, note=[].append)
    except UserError:
        return
    assert np.isfinite(track.lat + track.lon).all()


@pytest.mark.parametrize(("datum", "geoid"), [("HFALGALTGPS:ELL", 49), ("HFALG:GEO", 0), ("", 0)])
def test_altitudes_above_the_ellipsoid_are_converted_to_sea_level(read, datum, geoid):
    fixes = "".join(f"B12000{second}4630000N01000000EA0300003050\n" for second in (0, 4))
    track = read(f"AXXX001\n{datum}\n{fixes}", "flight.igc")
    np.testing.assert_allclose(track.altitude, 3050 - geoid, atol=2)
    if not datum:
        advice = read.notes[0].split("the line ")[1].split()[0]
        assert read(f"AXXX001\n{advice}\n{fixes}", "flight.igc").altitude[0] < 3010


def test_the_geoid_has_its_known_extremes():
    # EGM96 is lowest south of India, and highest over New Guinea.
    heights = geoid_height(np.array([4.75, -8.25, 0]), np.array([78.75, 147.25, 359.99]))
    np.testing.assert_allclose(heights, [-107, 85, 17], atol=5)


TABLES = {
    "time,lat,lon,FL": "{iso},{lat},{lon},FL{fl}",
    "date;time;latitude;longitude;baro_alt (feet)": "25.01.2024;12:30:0{i};{lat};{lon};{ft}",
    "Time,LATC,LONC,PALT": "{unix}000,{lat},{lon},{m}",
    "time,icao24,lat,lon,velocity,baroaltitude,geoaltitude": "{unix},abc,{lat},{lon},150,{m},1",
    "timestamp,icao24,latitude,longitude,groundspeed,altitude": "{iso}+00:00,a,{lat},{lon},3,{ft}",
    "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction": '{unix},,A,"{lat},{lon}",{ft},3,9',
}


@pytest.mark.parametrize("header", TABLES)
@settings(max_examples=3)
@given(st.integers(-89, 89), st.integers(-179, 179), st.integers(10, 450))
def test_every_layout_gives_the_same_track(tmp_path_factory, header, lat, lon, level):
    known = {
        "lat": lat + 0.25,
        "lon": lon + 0.5,
        "fl": level,
        "ft": 100 * level,
        "m": 30.48 * level,
    }
    rows = (
        TABLES[header].format(i=i, iso=f"2024-01-25T12:30:0{i}", unix=1706185800 + i, **known)
        for i in range(2)
    )
    path = tmp_path_factory.getbasetemp() / "track.csv"
    path.write_text("\n".join([header, *rows]))
    point = read_track(path, note=[].append).isel(point=1)
    found = [point.lat, point.lon, point.pressure_altitude]
    np.testing.assert_allclose(found, [known[name] for name in ("lat", "lon", "m")])
    assert point.time == np.datetime64("2024-01-25T12:30:01")
    assert point.input_dates == "2024-01-25T12:30:00 to 2024-01-25T12:30:01"


def test_the_advice_on_feet_can_be_followed(read):
    assert read("lat,lon,Alt\n40,-105,18000").altitude == 18000
    heading = read.notes[0].split('"')[1]
    track = read(f"lat,lon,{heading},Climb (fpm)\n40,-105,18000,150")
    np.testing.assert_allclose([track.altitude, track.climb_rate], [[5486.4], [0.762]])


def test_a_table_of_several_aircraft_is_rejected(read):
    with pytest.raises(UserError, match="2 aircraft"):
        read("icao24,lat,lon,baroaltitude\na,40,-105,5000\nb,41,-105,6000")


def test_an_unused_column_shows_the_decimal_mark(read):
    assert read("x;y;altitude (m);speed\n1.000;0;18.000;1,5\n").altitude.item() == 18_000
    assert read("x;y;altitude (m);speed\n1.5;0;18.000;1,5\n").altitude.item() == 18
    with pytest.raises(UserError, match="could mean"):
        read('x,y,altitude (m),flags\n1,0,18.000,"1,5"\n')


@pytest.mark.parametrize(("column", "table"), [("altitude (ft)", "[track]"), ("name", "[ocean]")])
def test_inspect_tells_a_track_from_a_coast(tmp_path, column, table):
    rows = "".join(f"{lat},-105,10000\n" for lat in range(30, 40))
    (tmp_path / "f.csv").write_text(f"lat,lon,{column}\n{rows}")
    report = describe(tmp_path / "f.csv")
    assert [line for line in report.splitlines() if line.startswith("[")] == [table]
