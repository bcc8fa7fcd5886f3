"""Progress, the time left, interrupts and partial results."""

import signal
import subprocess
import sys
import time
import warnings
from contextlib import nullcontext
from pathlib import Path

import pytest
import xarray as xr

import wavetrain
from tests.wavetrain.small_runs import load
from wavetrain.command import terminal
from wavetrain.kinds.lee.keys import translated
from wavetrain.results import duration
from wavetrain.results.duration import LongRunWarning, TimeLeft, format_duration
from wavetrain.running.drawing import redraw

# Each of these would run for minutes. The first holds the interpreter lock in compiled code.
STUCK = {
    "compiled": "sum(range(10**12))",
    "threads": "list(in_parallel(time.sleep, [300, 300]))",
    "destructor": "type('Slow', (), {'__del__': lambda _: time.sleep(300)})(); time.sleep(300)",
}


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(
    ("where", "status"), [("compiled", -9), ("threads", 143), ("destructor", 143)]
)
def test_one_signal_ends_the_command(where, status):
    program = (
        "import time, wavebase.threads as threads; from wavebase.threads import in_parallel\n"
        "from wavetrain.interrupts import ending_promptly\n"
        "threads.thread_count = lambda: 2\n"
        f"with ending_promptly(): print(flush=True); {STUCK[where]}"
    )
    root = Path(wavetrain.__file__).parents[1]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=root, **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == status
            assert process.stderr.read() == b""
        finally:
            process.kill()


def test_the_time_left_ignores_the_start_and_follows_the_recent_rate():
    now = [0.0]
    left = TimeLeft(lambda: now[0])
    for second in range(20, 31):
        now[0] = second
        left.update(0.001 * (second - 19))
    assert left.seconds() == pytest.approx(989)
    for second in range(1, 100):
        now[0] += 1
        left.update(0.011 + 0.002 * second)
    assert left.seconds() == pytest.approx((1 - 0.209) / 0.002)
    assert [format_duration(one) for one in (45, 600, 4e4, 1e6)] == [
        "45 s",
        "10 min",
        "11 h",
        "12 days",
    ]


def test_one_slow_minute_hardly_changes_the_time_left():
    seconds = iter(range(1000))
    left = TimeLeft(lambda: next(seconds))
    for second in range(1, 461):
        left.update(min(second, 400) / 1000 + second * 1e-6)
    assert 600 < left.seconds() < 900


def test_a_stage_of_more_than_an_hour_gives_one_warning_with_its_remedy(monkeypatch, capsys):
    seconds = iter(range(100))
    monkeypatch.setattr(duration, "TimeLeft", lambda: TimeLeft(lambda: next(seconds)))
    with terminal.showing_long_runs():
        warnings.simplefilter("always", LongRunWarning)
        progress = duration.warning_if_long(lambda _: None, "Solving", "Lower time.days.")
        for step in range(1, 10):
            progress(step / 36_000)
    expected = "Warning: Solving will take about 10 h. Lower time.days. Ctrl-C stops the run.\n"
    assert capsys.readouterr().err == expected


def test_a_lee_run_gives_that_warning_while_it_computes(capsys):
    with terminal.showing_long_runs(), translated("model"):
        warnings.simplefilter("always", LongRunWarning)
        warnings.warn("Solving will take about 10 h.", LongRunWarning, stacklevel=1)
        assert "will take about 10 h" in capsys.readouterr().err


def test_a_log_shows_a_stage_that_reports_nothing(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_LOG_SECONDS", 0.01)
    log = ""
    with terminal.show_stage("Solving") as progress:
        while "so far\n" not in log:
            log += capsys.readouterr().err
            time.sleep(0.01)
        progress(0.0025)
        while "so far, 0.25%" not in log:
            log += capsys.readouterr().err
            time.sleep(0.01)
    assert log.startswith("Solving: ")


IN_TIME = {
    "barotropic": """\
kind = "rossby"
background = {solid_body = 15}
model = {truncation = 10}
forcing = [{lat = 30, lon = 190}]
time = {days = 10, output_days = 1}
influence = {lat = 50, lon = 240}
output = {resolution = 15}
""",
    "baroclinic": """\
kind = "baroclinic"
model = {truncation = 6, levels = 4}
forcing = [{lat = 0, lon = 190}]
time = {days = 10}
output = {levels = [850, 250], resolution = 15, start_date = 2022-01-01}
""",
}


def interrupting_at(fraction):
    def progress(done):
        if done > fraction:
            raise KeyboardInterrupt

    in_time = ("Integrating in time", "Solving for the response")
    return lambda stage: nullcontext(progress if stage in in_time else lambda _: None)


@pytest.mark.parametrize("kind", IN_TIME)
def test_an_interrupted_run_keeps_its_days_and_never_replaces_a_whole_result(tmp_path, kind):
    run_file, out = tmp_path / "run.toml", tmp_path / "out"
    run_file.write_text(IN_TIME[kind])
    with pytest.raises(KeyboardInterrupt) as stop:
        wavetrain.run(run_file, out, display=interrupting_at(0.45))
    assert "up to day 4 is in" in stop.value.__notes__[0]
    partial = wavetrain.open_result(out)
    assert partial.summary["partial"] == {"times": 5, "after": "day 4"}
    drawn = redraw(partial, {"plot.animation": False, "plot.dpi": 50}).summary
    assert drawn["figures"] and not drawn["failed_figures"]
    first_days = load(partial)
    assert "interrupted after day 4" in first_days.partial

    whole = wavetrain.run(run_file, out, plot=False)
    assert "partial" not in whole.summary
    xr.testing.assert_equal(first_days.u, load(whole).u.sel(time=slice(0, 4)))
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        wavetrain.run(run_file, out, display=interrupting_at(0.25))
    assert {name: (out / name).read_bytes() for name in before} == before
    assert load(wavetrain.open_result(out / "partial")).sizes["time"] == 3
