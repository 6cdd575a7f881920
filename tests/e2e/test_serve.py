"""`deopt serve`, and commands that use it."""

import signal
import socket

import pytest


def test_built_in_problem_gives_the_same_result_on_a_server(deopt, server):
    run = ("run", "--problem", "ackley", "--dim", 4, "--budget", 3000, "--seed", 5)
    served = deopt.json(*run)
    assert deopt.json("show", served["id"], "--server", server.address)["best"] == served["best"]
    assert deopt.json(*run, env={"DEOPT_SERVER": ""})["best"] == served["best"]


@pytest.mark.usefixtures("server")
def test_two_workers_share_a_session(deopt, simulator):
    deopt("create", simulator.spec, "--session", "s")
    simulator.block_after(0)
    workers = [deopt.start("work", "s", simulator.spec, "--name", name) for name in "ab"]
    watcher = deopt.start("watch", "s", "--json")
    simulator.wait_until_blocked(2)
    simulator.release()
    for worker in workers:
        worker.finish()
    history = deopt.history("s")
    assert len(history) == len(simulator.calls()) == 30
    assert {row["worker"] for row in history} == {"a", "b"}
    assert watcher.finish().json()["best"]["value"] == min(row["value"] for row in history)


@pytest.mark.usefixtures("server")
def test_worker_with_other_variables_is_refused(deopt, simulator):
    other = deopt.spec('budget = 5\n[[variable]]\nname = "z"\nmin = 0\nmax = 1\n')
    deopt("create", other, "--session", "s")
    assert "differs in: variables" in deopt("work", "s", simulator.spec, status=2).err
    assert simulator.calls() == []


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_run_outlives_a_restart_of_its_server(deopt, server, simulator, wait_until, stop):
    simulator.block_after(6)
    run = deopt.start("run", simulator.spec, "--json")
    simulator.wait_until_blocked()
    server.send_signal(stop)
    server.finish(-stop if stop == signal.SIGKILL else 0)
    simulator.release()
    wait_until(lambda: len(simulator.calls()) == 7)

    deopt.serve("--data", "served", listen=server.address)
    assert run.finish().json()["evaluations"] == 30
    assert len(set(simulator.calls())) == len(simulator.calls()) == 30


def test_port_in_use_is_an_error(deopt, server):
    assert server.address in deopt("serve", "--in-memory", "--listen", server.address, status=1).err


def test_data_directory_of_a_server_is_refused_with_its_address(deopt, server):
    deopt("serve", "--data", "served", "--listen", "127.0.0.1:0", status=1)
    assert f"--server {server.address}" in deopt("list", "--data", "served", status=1).err


def test_unreachable_server_exits_1(deopt):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        for command in (["list"], ["watch", "s"]):
            error = deopt(*command, "--server", address, status=1).err
            assert f"cannot reach the server at {address}" in error


def test_limit_comes_from_a_flag_before_the_environment(deopt):
    run = ("run", "--problem", "sphere", "--dim", 4, "--budget", 200, "--server")
    env = {"DEOPT_MAX_DIMENSION": "3"}
    deopt(*run, deopt.serve("--in-memory", env=env).address, status=2)
    deopt(*run, deopt.serve("--in-memory", "--max-dimension", 4, env=env).address)
    assert not (deopt.directory / "xdg").exists()


def test_token_is_demanded_and_never_logged(deopt):
    (deopt.directory / "token").write_text("open-sesame\n")
    server = deopt.serve("--in-memory", "--token-file", "token", "--log-level", "debug")
    command = ("list", "--server", server.address)
    deopt(*command, status=1)
    deopt(*command, env={"DEOPT_TOKEN": "wrong"}, status=1)
    deopt(*command, env={"DEOPT_TOKEN": "open-sesame"})
    deopt(*command, "--token-file", "token")
    server.terminate()
    assert "sesame" not in server.finish().err


def test_tls_with_client_certificates(deopt):
    deopt.certificate()
    server = deopt.serve(
        "--in-memory",
        "--tls-cert",
        "server.pem",
        "--tls-key",
        "server.key",
        "--client-ca",
        "server.pem",
    )
    command = ("list", "--server", server.address)
    assert "may demand TLS" in deopt(*command, status=1).err
    deopt(*command, "--tls-ca", "server.pem", status=1)
    deopt(
        *command,
        "--tls-ca",
        "server.pem",
        "--client-cert",
        "server.pem",
        "--client-key",
        "server.key",
    )
