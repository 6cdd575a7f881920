"""Files past a limit, directories that are not there, and exports that are read back."""

import csv
import io
import json
import math
import os
import sqlite3
import struct
import subprocess
from contextlib import closing

import pytest

from support.api import box, result
from support.processes import VARIABLES

READERS = [["list"], ["show", "s"], ["watch", "s"], ["export", "s"], ["delete", "s"], ["ask", "s"]]


@pytest.mark.parametrize("command", READERS, ids=lambda command: command[0])
def test_a_mistyped_directory_is_not_created(deopt, command):
    assert "a/typo does not exist" in deopt(*command, "--data", "a/typo", status=2).err
    assert "typo does not exist" in deopt(*command, env={"DEOPT_DATA": "typo"}, status=2).err
    assert not list(deopt.directory.iterdir())


def test_looking_where_there_are_no_sessions_creates_nothing(deopt):
    assert deopt.json("list") == deopt.json("list", "--data", ".") == []
    assert "no session" in deopt("show", "s", status=2).err
    deopt("create", "missing.toml", "--data", "new", status=2)
    assert not list(deopt.directory.iterdir())


def test_a_directory_may_be_named_like_advice(deopt):
    data = "--data=my --server runs"
    host = deopt.start("run", "--problem=sphere", "--budget=1e14", "--session=s", data)
    host.stderr.readline()
    assert deopt.json("show", "s", data)["state"] == "running"


@pytest.mark.parametrize("command", ["run", "compare"])
def test_a_huge_toml_file_is_refused_unparsed(deopt, command):
    huge = deopt.spec("x = [" + "1," * (9 << 20))
    assert "larger than 16 MiB" in deopt(command, huge, status=2).err


def test_a_history_too_long_to_send_names_the_limit(deopt):
    names = [f"x{i}" for i in range(30)]
    variables = "".join(f'[[variable]]\nname = "{name}"\nmin = 0\nmax = 1\n' for name in names)
    spec = deopt.spec('budget = 1\nhistory = "old.csv"\n' + variables)

    def write_history(rows):
        text = ",".join(names) + ",value\n" + ("0," * 30 + "0\n") * rows
        (deopt.directory / "old.csv").write_text(text)

    write_history(270_000)
    refusal = deopt("create", spec, status=2).err
    assert "old.csv: a history of these variables must have at most 263172 rows" in refusal
    write_history(1000)
    server = deopt.serve("--in-memory", "--max-request-bytes=100000")
    refusal = deopt("create", spec, "--server", server.address, status=2).err
    assert "at most 100000 bytes (--max-request-bytes" in refusal


def test_a_study_too_large_to_hold_names_the_limit(deopt):
    def study(runs, algorithms):
        text = f"runs = {runs}\ndimensions = {list(range(1, 1001))}\n"
        text += "".join(f'[[algorithm]]\nname = "jde"\nlabel = "{i}"\n' for i in range(algorithms))
        return deopt.spec(text + '[[problem]]\nname = "sphere"\n')

    refusal = deopt("compare", study(100_000, 1), status=2).err
    assert "at most 1000000 runs in all, got 100000000" in refusal
    assert "100000 runs" in deopt("compare", study(100_000, 1), "--dim=2", "--check").out
    assert "to 101000; the limit is 100000" in deopt("compare", study(1, 101), status=2).err


def stored_history(deopt, session):
    """The rows that a session was given, as protocol buffers."""
    with closing(sqlite3.connect(deopt.directory / "xdg/deopt/deopt.db")) as database:
        select = "SELECT history FROM specs JOIN sessions ON key = session WHERE id = ?"
        return database.execute(select, [session]).fetchone()[0]


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_control_characters_in_names_and_choices_are_read_back(deopt, api, form):
    choices = ["a\rb", "a\r\nb", "a\nb", "\x1b[0m", "=\r", "\x85", " a ", ""]
    variable = {"name": "kind\r", "categorical": {"choices": choices}}
    session = api.create(box(variables=[variable], budget=len(choices)))
    api.work(session)
    exported = deopt("export", session, "--format", form, "--server", api.address).out
    (deopt.directory / "old").write_text(exported)
    table = f'[[variable]]\nname = "kind\\r"\nchoices = {json.dumps(choices)}'
    deopt("create", deopt.spec('budget = 1\nhistory = "old"\n' + table), "--session=s")

    history = stored_history(deopt, "s")
    for index in range(len(choices)):
        assert struct.pack("<dBd", index, 0x11, index**2) in history  # x, then the value.


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_infinite_outputs_are_printed_and_read_back(deopt, api, form):
    limits = [{"name": "high", "min": 3}, {"name": "low", "max": 3}]
    session = api.create(box(constraints=limits))
    (candidate,) = api.Ask(session_id=session).candidates
    outputs = {"constraints": [math.inf, -math.inf]}
    api.Tell(session_id=session, results=[result(candidate) | outputs])

    spelt = {"high": "Infinity", "low": "-Infinity"}
    assert deopt.json("show", session, "--server", api.address)["best"]["constraints"] == spelt
    exported = deopt("export", session, "--format", form, "--server", api.address).out
    (row,) = csv.DictReader(io.StringIO(exported)) if form == "csv" else [json.loads(exported)]
    assert [float(row["high"]), float(row["low"])] == outputs["constraints"]

    (deopt.directory / "old").write_text(exported)
    tables = VARIABLES.replace('"a"', '"x0"').replace('"b"', '"x1"')
    tables += '[[constraint]]\nname = "high"\nmin = 3\n[[constraint]]\nname = "low"\nmax = 3\n'
    best = deopt.json("create", deopt.spec('budget = 1\nhistory = "old"\n' + tables))["best"]
    assert (best["feasible"], best["constraints"]) == (True, spelt)


def test_a_report_goes_through_a_link_or_a_pipe_and_keeps_a_files_mode(deopt):
    deopt("run", "--problem=sphere", "--budget=20", "--session=s")
    private, link, pipe = (deopt.directory / name for name in ("private", "link", "pipe"))
    private.touch(0o600)
    deopt("report", "s", "--out", private)
    assert private.stat().st_mode & 0o777 == 0o600
    size = len(private.read_text())

    private.write_text("stale")
    link.symlink_to(private)
    deopt("report", "s", "--out", link)
    assert len(private.read_text()) == size

    os.mkfifo(pipe)
    with subprocess.Popen(["timeout", "60", "cp", pipe, deopt.directory / "piped"]):
        deopt("report", "s", "--out", pipe)
    assert pipe.is_fifo()
    assert len((deopt.directory / "piped").read_text()) == size
