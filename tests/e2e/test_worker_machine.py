"""`deopt run` on a machine that is short of something, and with programs that start others."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from support.processes import BINARY, TIMEOUT, VARIABLES, wait_until


def spec(deopt, script, **table):
    """A spec whose simulator is a shell script, which finds the test's directory in $0."""
    name = deopt.spec("budget = 4\n" + VARIABLES, ["sh", "-c", script, str(deopt.directory)])
    with (deopt.directory / name).open("a") as file:
        file.writelines(f'{key} = "{value}"\n' for key, value in table.items())
    return name


def descriptors(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_the_limit_on_descriptors_is_raised_for_many_workers(deopt):
    os.mkfifo(deopt.directory / "gate")
    gate = os.open(deopt.directory / "gate", os.O_RDWR)
    started = deopt.directory / "started"
    started.touch()
    name = spec(deopt, 'echo >> "$0/started"; read _ < "$0/gate"; echo {{a + b}}')
    flags = ("--workers", 192, "--budget", 192, "--algorithm", "jde", "--json")
    run = deopt.start("run", name, *flags, preexec_fn=descriptors(256, 2048))
    wait_until(lambda: started.stat().st_size == 192)
    os.write(gate, b"\n" * 192)
    result = run.finish().json()
    os.close(gate)
    assert (result["evaluations"], result["failed"]) == (192, 0)
    assert "warning" not in run.err


def test_more_workers_than_the_hard_limit_allows_are_refused(deopt):
    run = ("run", spec(deopt, "echo 1"), "--workers", 192)
    refusal = deopt(*run, preexec_fn=descriptors(1024, 1024), status=2).err
    assert "is 1024; that is enough for 141" in refusal
    assert deopt.json("list") == []


def test_an_inherited_ignored_sigchld_does_no_harm(deopt):
    def ignore():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)

    result = deopt.json("run", spec(deopt, "echo {{a}}"), preexec_fn=ignore)
    assert (result["evaluations"], result["failed"]) == (4, 0)


def test_a_run_goes_on_when_its_temporary_directory_is_back(deopt):
    scratch = deopt.directory / "scratch"
    scratch.mkdir()
    name = spec(deopt, 'mkdir "$0/once" && rm -r "$TMPDIR"; echo {{a}}')
    run = deopt.start("run", name, "--json", env={"TMPDIR": str(scratch)})
    assert any("trying again" in line for line in run.stderr)
    scratch.mkdir()
    result = run.finish().json()
    assert (result["evaluations"], result["failed"]) == (4, 0)


def test_a_number_cut_short_by_a_full_disk_is_not_a_result(deopt):
    private_mounts = ["unshare", "--map-root-user", "--mount"]
    mount = "mount -t tmpfs -o size=256k none small"
    (deopt.directory / "small").mkdir()
    if subprocess.run([*private_mounts, *mount.split()], cwd=deopt.directory).returncode != 0:
        pytest.skip("this system lets no user mount a small disk")
    script = 'echo 1 > out; mkdir "$0/once" && head -c 1M /dev/zero > fill || test -e fill'
    name = spec(deopt, f"({script}) 2> /dev/null || echo 15 > out", output="out")
    command = f'{mount} && TMPDIR=$PWD/small "$0" run {name} --session s'
    run = subprocess.run(
        [*private_mounts, "sh", "-c", command, BINARY],
        cwd=deopt.directory,
        env=deopt.env,
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )
    assert "No space left on device; trying again" in run.stderr
    assert [row["value"] for row in deopt.history("s")] == [15] * 4


@pytest.mark.parametrize("trap", ["", "trap 'exit 143' TERM;"])
def test_a_sigterm_that_reaches_the_simulator_first_is_no_failure(deopt, trap):
    name = spec(deopt, trap + 'echo $$ > "$0/new"; mv "$0/new" "$0/pid"; sleep 60 & wait')
    run = deopt.start("run", name, "--json")
    wait_until((deopt.directory / "pid").exists)
    pid = int((deopt.directory / "pid").read_text())
    os.kill(pid, signal.SIGTERM)
    wait_until(lambda: not is_running(pid))
    run.terminate()
    result = run.finish(143).json()
    assert (result["evaluations"], result["failed"], result["lost"]) == (0, 0, 0)


@pytest.mark.parametrize("ending", ["timeout", "interrupt", "kill"])
def test_no_rank_of_mpirun_outlives_its_run(deopt, ending):
    ranks, tidied = deopt.directory / "ranks", deopt.directory / "tidied"
    ranks.touch()
    (deopt.directory / "rank.sh").write_text(
        f"trap 'echo >> \"{tidied}\"' TERM; echo $$ >> '{ranks}'\n"
        "for _ in $(seq 100); do sleep 1 & wait; done"
    )
    mpirun = 'mpirun --allow-run-as-root --oversubscribe -np 2 sh "$0/rank.sh"; echo 1'
    name = spec(deopt, mpirun, timeout="5s" if ending == "timeout" else "60s")
    run = deopt.start("run", name, "--budget", 1, env={"TMPDIR": str(deopt.directory)})
    wait_until(lambda: len(ranks.read_text().split()) == 2)
    pids = ranks.read_text().split()
    if ending == "kill":
        run.kill()
        wait_until(lambda: not any(map(is_running, pids)))
        return
    if ending == "interrupt":
        run.send_signal(signal.SIGINT)
    run.finish(1 if ending == "timeout" else 130)
    assert tidied.exists()
    assert not any(map(is_running, pids))


def test_a_last_line_that_never_varies_is_quoted_in_a_warning(deopt):
    name = spec(deopt, "echo cost = {{a}}; echo TOTAL RUN TIME: 0 msec")
    assert 'the last line, "TOTAL RUN TIME: 0 msec"' in deopt("run", name, "--budget", 9).err


def test_a_missing_temporary_directory_is_named(deopt):
    refusal = deopt("run", spec(deopt, "echo {{a}}"), env={"TMPDIR": "nowhere"}, status=2).err
    assert "TMPDIR must name a directory" in refusal
    assert "nowhere" in refusal
