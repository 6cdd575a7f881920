"""[[fit]] tables, with measured data in the ways that people save it."""

import shutil

import pytest

from support.manual import ROOT
from support.processes import VARIABLES

# Prints t and a + b t, for t from 0 to 4.
LINE = ["awk", 'BEGIN { for (t = 0; t <= 4; t++) printf "%d %.12g\\n", t, {{a}} + ({{b}}) * t }']
OUTPUTS = """
[[output]]
name = "t"
field = 1
rows = "all"

[[output]]
name = "y"
field = 2
rows = "all"
"""
FIT = '[[fit]]\noutput = "y"\ndata = "data.csv"\ncolumn = "volts"\n'
ALONG = 'x = "t"\nx_column = "time"\n'
DATA = "time,volts\n0.5,2\n1.5,4\n4,9\n"  # 1 + 2 t


def spec_with(deopt, data=DATA, keys=ALONG, top="", fit=FIT):
    (deopt.directory / "data.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return deopt.spec(f"budget = 25\nseed = 1\n{top}{VARIABLES}{OUTPUTS}{fit}{keys}", LINE)


def sum_at_zero(deopt, spec):
    return deopt.json("try", spec, "--at=a=0", "--at=b=0")["outputs"]["sum_of_squares"]


def test_the_diode_example_finds_its_parameters_within_their_errors(deopt):
    shutil.copytree(ROOT / "examples/diode", deopt.directory / "diode")
    session = deopt.json("run", "diode/diode.toml", "--seed=1", "--session=s")
    assert session["evaluations"] < 150
    truth = {"is": 2e-12, "n": 1.3, "rs": 0.4, "ikf": 0.05, "isr": 3e-9, "nr": 2.4}
    best = session["best"]
    for name, value in truth.items():
        assert abs(best["variables"][name] - value) < 3 * best["errors"][name] < 0.3 * value
    assert session["explanation"]["fit"]["correlations"]["is"]["n"] > 0.99
    assert "+/- 0.004" in deopt("show", "s").out


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        (DATA, ALONG, 101),
        (DATA, ALONG + "sigma = 2\n", 101 / 4),
        ("time,volts,s\n0.5,2,2\n4,9,3\n1,,\n", ALONG + 'sigma = "s"\n', 10),
        ("Bench 3\r\n\r\n Time ;VOLTS\r\n0,5;2,5\r\n4;n/a\r\n;\r\n", ALONG, 6.25),
        ("time\tvolts\n1\t2 V\n".encode("utf-16"), ALONG, 4),
        ('{"time": 1, "volts": 3}\n{"time": 2, "volts": null}\n', ALONG, 9),
        ("volts\n1\n\n0,5\n#N/A\n2\n", "", 5.25),
        ("time\tvolts\n1\t1.500\n2\t2.500\n", ALONG, 8.5),
        ("time\tvolts\n1\t1.500\n2\t2\n3\t0.5\n", ALONG, 6.5),
        ("time,volts\n1,3 K\n", ALONG, 9),
    ],
)
def test_data_is_read_as_people_save_it(deopt, data, keys, expected):
    assert sum_at_zero(deopt, spec_with(deopt, data, keys)) == expected


def test_a_blank_keeps_the_rows_below_it_in_their_places(deopt):
    best = deopt.json("run", spec_with(deopt, "n,volts\n0,1\n1,\n2,5\n3,7\n4,9\n", ""))["best"]
    assert best["variables"] == pytest.approx({"a": 1, "b": 2})
    assert len(best["residuals"]) == 4


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        ("time,volts\n1,520 mV\n", ALONG, 'data.csv:2: column "volts" has "520 mV"'),
        ("time,volts\n1,52%\n", ALONG, '"52%"'),
        ("time,volts\n1,#DIV/0!\n", ALONG, '"#DIV/0!"'),
        ("time,volts\n1,inf\n", ALONG, '"inf"'),
        ("time,volts\n1,2,5\n", ALONG, "the row has 3 cells"),
        ("time;volts\n1;1.500\n", ALONG, "decimals or thousands"),
        ("time\tvolts\n1\t1.250\n2\t980\n", ALONG, "decimals or thousands"),
        ("volts\n980\n1.250\n", "", "decimals or thousands"),
        ("time,volts\n1,2\n2, -   \n", ALONG, "may mean 0 or no measurement"),
        ("time,volts\n1,2\n2,FALSE\n", ALONG, "may mean 0 or no measurement"),
        ("time,volts\n1,4.7K\n", ALONG, '"K" may be a unit or a multiplier; write the number out'),
        ("time,bolts,volts (mV)\n1,2,3\n", ALONG, 'did you mean "volts (mV)"'),
        ("time,volts\n,2\n", ALONG, "a row with a measurement needs it too"),
        ("time,volts\ns,V\n1,2\n", ALONG, "if this row holds units, remove it"),
        ("time (s),volts (V)\n1,2\n", ALONG, 'did you mean "volts (V)"'),
        ("time,u\n1,2\n", ALONG, 'the titles are "time, u"'),
        ("t,u\n1,2\n", ALONG, 'the first line, which is "t,u"'),
        ("time,volts,volts\n1,2,3\n", ALONG, "columns 2 and 3 are both"),
        ("time,volt\n1,2\n", ALONG, 'no column is named "volts"; did you mean "volt"'),
        ("time,volts\n1,\n", ALONG, "from 1 to 50000 measurements, got 0"),
        ("time,volts,s\n1,2,0\n", ALONG + 'sigma = "s"\n', "it must be positive"),
        (DATA, ALONG + "sigma = -1\n", "must be a positive number"),
        (DATA, 'x = "t"\n', "x_column is missing"),
        (DATA, ALONG.replace('"t"', '"u"'), "must name an [[output]]"),
    ],
)
def test_doubtful_data_is_refused(deopt, data, keys, message):
    assert message in deopt("run", spec_with(deopt, data, keys), status=2).err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ALONG, 'the measured point at "t" = 4.5 is outside the simulated range, 0 to 4'),
        ("", 'output "y" has 5 numbers, but the measured data has 4 rows'),
    ],
)
def test_a_simulation_that_does_not_cover_the_data_fails(deopt, keys, message):
    assert message in deopt("run", spec_with(deopt, DATA + "4.5,10\n", keys), status=1).err


def test_a_large_offset_does_not_stretch_the_simulated_range(deopt):
    def spec(last):
        (deopt.directory / "data.csv").write_text(f"time,volts\n{1_700_000_000 + last},3\n")
        clock = ["sh", "-c", "echo 1700000000 {{a}}; echo 1700000060 {{b}}"]
        return deopt.spec(f"budget = 5\n{VARIABLES}{OUTPUTS}{FIT}{ALONG}", clock)

    assert sum_at_zero(deopt, spec(60)) == 9
    assert "outside the simulated range" in deopt("try", spec(120), status=1).err


@pytest.mark.parametrize("command", ["try", "run"])
def test_rows_that_are_left_out_are_counted_once(deopt, command):
    said = deopt(command, spec_with(deopt, DATA + "2,\n3,n/a\n")).err
    assert said.count('left out 2 of 5 rows, which have no measurement in column "volts"') == 1
    assert "left out" not in deopt(command, spec_with(deopt)).err


def test_several_tables_add_up(deopt):
    assert sum_at_zero(deopt, spec_with(deopt, fit=FIT + ALONG + "sigma = 0.5\n" + FIT)) == 505


def test_other_data_needs_a_new_session_which_compares_the_old_runs_afresh(deopt):
    deopt("run", spec_with(deopt), "--session=old")
    (deopt.directory / "old.csv").write_text(deopt("export", "old").out)
    assert len(deopt.history("old")[0]["residuals"]) == 3

    other = "time,volts\n0,-1\n1,0\n3,2\n"
    spec = spec_with(deopt, other)
    assert "differs in: fit" in deopt("run", spec, "--session=old", status=2).err
    inherited = deopt.json("run", spec, "--from=old", "--budget=8")
    read = deopt.json("run", spec_with(deopt, other, top='history = "old.csv"\n'), "--budget=8")
    for session in (inherited, read):
        assert session["best"]["variables"] == pytest.approx({"a": -1, "b": 1}, abs=1e-4)


def test_of_too_many_results_a_new_session_takes_the_best(deopt):
    server = "--server=" + deopt.serve("--in-memory", "--max-request-bytes=2000").address
    old = deopt.json("run", spec_with(deopt), "--session=old", server)
    new = deopt.json("run", spec_with(deopt), "--from=old", "--budget=1", server)
    assert "were skipped, to fit in 2000 bytes" in new["notice"]
    assert new["best"]["value"] <= old["best"]["value"]


@pytest.mark.parametrize("command", ["run", "try"])
def test_a_fit_cannot_be_maximized(deopt, command):
    spec = spec_with(deopt, top='goal = "maximize"\n')
    assert "does not go with maximize" in deopt(command, spec, status=2).err


def test_by_hand_a_fit_takes_residuals_and_refuses_a_value(deopt):
    deopt("create", spec_with(deopt), "--session=s")
    deopt("ask", "s")
    assert "give --residuals" in deopt("tell", "s", 1, 9, status=2).err
    deopt("tell", "s", 1, "--residuals=1,-2,2")
    best = deopt.json("show", "s")["best"]
    assert (best["value"], best["errors"]) == (9, {"a": None, "b": None})
