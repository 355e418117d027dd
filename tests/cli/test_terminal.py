import io
import os
import sys
from pathlib import Path

import pytest

from tsarm.cli import progress

MARKUP = "[red]:smile:[b]"
ESCAPE = "a\x1b[2Jb"
QUICK = ("-m", "tsarm", "series", "data.csv", "--break", "none", "--no-report")


def relabel(data, *labels):
    names = dict(zip(data["sector"].unique(), labels, strict=True))
    data.assign(sector=data["sector"].map(names)).to_csv("data.csv", index=False)


def test_labels_and_folders_are_shown_as_typed(series, data):
    relabel(data, "[/bold] :smile: <b>", ESCAPE)
    ended = series("--out", MARKUP + ESCAPE)
    assert "\n[/bold] :smile: <b>  " in ended.out
    assert "\na\\x1b[2Jb  " in ended.out
    assert f"Saved in {MARKUP}a\\x1b[2Jb" in ended.out
    assert "\x1b" not in ended.out + ended.err


@pytest.mark.parametrize("before", [[], ["--control"], ["--break"], ["--from"], ["--column"]])
def test_messages_show_values_as_typed(series, before):
    message = series(*before, MARKUP + ESCAPE).err
    assert f"{MARKUP}a\\x1b[2Jb" in message
    assert "\x1b" not in message


@pytest.mark.parametrize("arguments", [[ESCAPE], [f"--{ESCAPE}"], ["demo", ESCAPE]])
def test_bad_usage_cannot_steer_the_terminal(tsarm, arguments):
    ended = tsarm(*arguments)
    assert ended.status == 2
    assert "[2Jb" in ended.err
    assert "\x1b" not in ended.err


def test_a_console_that_is_not_utf8_spells_labels_out(python, data):
    relabel(data, "Açúcar", "鉄鋼")
    ended = python(*QUICK, PYTHONIOENCODING="ascii")
    assert ended.status == 0
    assert r"A\xe7\xfacar" in ended.out
    assert "鉄鋼" in Path("tsarm-series/estimates.csv").read_text(encoding="utf-8")


def test_a_closed_pipe_does_not_cost_the_results(python, data):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        ended = python(*QUICK, stdout=pipe, PYTHONUNBUFFERED="")
    assert ended.status == 0
    assert "Error" not in ended.err
    assert Path("tsarm-series/estimates.csv").exists()


@pytest.fixture
def long_run(monkeypatch):
    monkeypatch.setattr(progress, "BAR_AFTER_SECONDS", 0)
    monkeypatch.setattr(progress, "LINES_AFTER_SECONDS", 0)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def count_to(total, stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress.show_progress("sectors", quiet=False) as tell:
        for done in range(1, total + 1):
            tell(done, total)
    return stream.getvalue()


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_short_run_shows_no_progress(monkeypatch, stream):
    monkeypatch.setattr(progress, "monotonic", lambda: 0)
    assert count_to(500, stream(), monkeypatch) == ""


def test_a_long_run_logs_a_few_plain_lines(long_run, monkeypatch):
    lines = count_to(500, io.StringIO(), monkeypatch).splitlines()
    assert lines == [f"{done} of 500 sectors done" for done in (100, 200, 300, 400, 500)]


def test_a_long_run_draws_a_bar_and_gives_the_cursor_back(long_run, monkeypatch):
    drawn = count_to(500, Terminal(), monkeypatch)
    assert "500/500" in drawn
    assert drawn.rindex("\x1b[?25h") > drawn.rindex("\x1b[?25l")


def test_progress_goes_to_standard_error_unless_quiet(series, long_run):
    ended = series()
    assert ended.err == "1 of 2 sectors done\n2 of 2 sectors done\n"
    assert "sectors done" not in ended.out
    assert series("--quiet").err == ""
