"""Help, bad input, the catalogue and eval."""

import json
import re
from pathlib import Path

import pytest

COMMANDS = (
    *("serve", "run", "create", "work", "ask", "tell", "list", "show", "watch", "pause"),
    *("resume", "cancel", "extend", "delete", "export", "algorithms", "problems", "eval"),
    *("compare", "health", "backup"),
)


def test_every_command_has_help(deopt):
    overview = deopt("--help").out
    for command in COMMANDS:
        assert f"\n  {command} " in overview
        assert f"Usage: deopt {command}" in deopt(command, "--help").out


def test_version(deopt):
    assert re.fullmatch(r"deopt \d+\.\d+\.\d+\n", deopt("--version").out)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("", "a command is required"),
        ("rnu", 'did you mean "run"'),
        ("help", "see `deopt --help`"),
        ("run", "either a spec file or --problem"),
        ("run missing.toml", "missing.toml"),
        ("run missing.toml --dim 3", "--dim"),
        ("run --problem rastrign", 'did you mean "rastrigin"'),
        ("run --problem sphere --nonsense", "--nonsense"),
        ("run --problem sphere --seed -1", "--seed must be a whole number"),
        ("run --problem sphere --seed 18446744073709551616", "--seed must be a whole number"),
        ("run --problem sphere --budget 1.5", "--budget must be a whole number"),
        ("run --problem sphere --budget 10x", "--budget must be a whole number"),
        ("run --problem sphere --budget nan", "--budget must be a whole number"),
        ("run --problem sphere --budget 0", "--budget must be at least 1"),
        ("run --problem sphere --dim 0", "--dim must be at least 1"),
        ("run --problem sphere --dim 4294967298", "--dim must be a whole number"),
        ("run --problem sphere --bounds 5", "LO:HI"),
        ("run --problem sphere --bounds=5:-5", "bounds"),
        ("run --problem sphere --target nan", "target"),
        ("run --problem sphere --time-limit soon", "--time-limit must be a duration"),
        ("run --problem sphere --set population", "NAME=VALUE"),
        ("run --problem sphere --algorithm jde --set radius=3", "radius"),
        ("run --problem sphere --algorithm jdee", "jdee"),
        ("list --server 127.0.0.1:1 --data here", "either --server or --data"),
        ("list --server https://127.0.0.1:1", "not a URL"),
        (
            "list --server 127.0.0.1:1 --tls-ca /proc/self/status",
            "must hold a CERTIFICATE in PEM form",
        ),
        ("show nobody", "nobody"),
        ("show", "ID is required"),
        ("extend nobody", "--budget is required"),
        ("export nobody --format xml", "csv or jsonl"),
        ("algorithms jed", 'did you mean "'),
        ("serve --log-level loud", "--log-level"),
        ("serve --token-file missing", "--token-file"),
        ("serve --token-file /dev/null", "is empty"),
        ("serve --token-file .", "--token-file: cannot read .: Is a directory"),
    ],
)
def test_bad_input_is_named_and_exits_2(deopt, arguments, complaint):
    result = deopt(*arguments.split(), status=2)
    assert complaint in result.err
    assert result.out == ""


def test_catalogue_needs_no_data_directory(deopt):
    algorithms = deopt.json("algorithms")
    assert {"jde", "degl", "de/rand/1/bin"} <= {a["name"] for a in algorithms}
    assert sum(a["default"] for a in algorithms) == 1
    assert "population" in deopt("algorithms", "jde").out
    assert "(default)" in deopt("algorithms").out

    problems = {p["name"]: p for p in deopt.json("problems")}
    assert problems["rastrigin"]["bounds"] == [[-5.12, 5.12]]
    assert problems["rastrigin"]["optimum"] == 0
    assert "rastrigin" in deopt("problems").out
    assert not (deopt.directory / "xdg").exists()


def test_eval_answers_each_line_before_reading_the_next(deopt):
    process = deopt.start("eval")
    for x, value in [([3, 4], 25), ([0.5], 0.25)]:
        process.stdin.write(json.dumps({"problem": "Sphere", "x": x, "note": "ignored"}) + "\n")
        process.stdin.flush()
        assert float(process.stdout.readline()) == value
    process.finish()


@pytest.mark.parametrize(
    "line", ["[1]", "{", '{"x": [1]}', '{"problem": "sphere", "x": ["1"]}', '{"problem": "sphere"}']
)
def test_eval_names_the_bad_line(deopt, line):
    result = deopt("eval", stdin='{"problem": "sphere", "x": [2, 0]}\n' + line, status=2)
    assert result.out == "4\n"
    assert "line 2" in result.err


def test_eval_noise_is_fresh_seeded_and_optional(deopt):
    noisy = next(p for p in deopt.json("problems") if p["noisy"] and not p["unavailable_reason"])
    lines = 2 * (
        json.dumps({"problem": noisy["name"], "x": [0.5] * noisy["default_dimension"]}) + "\n"
    )
    seeded = deopt("eval", "--seed", 1, stdin=lines).out
    assert len(set(seeded.split())) == 2
    assert deopt("eval", "--seed", 1, stdin=lines).out == seeded
    assert len(set(deopt("eval", "--no-noise", stdin=lines).out.split())) == 1


def test_output_that_cannot_be_written_is_an_error(deopt):
    with Path("/dev/full").open("w") as full:
        assert "cannot write" in deopt("problems", stdout=full, status=1).err
