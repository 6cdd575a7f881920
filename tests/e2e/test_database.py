"""PostgreSQL as the store: standing by, lists of addresses, copying, and the password."""

import shutil
import signal
from contextlib import closing

import pytest
from grpc import StatusCode

import deopt as library
from support.api import SERVICE, box, refused, result, sphere, status_of_empty_call
from support.manual import ROOT
from support.postgres import PASSWORD, free_port
from support.processes import wait_until
from support.proxy import Proxy
from support.web import fetch, serve_http


@pytest.fixture
def pair(deopt, database):
    """The active server and a standby."""
    deopt.env["DEOPT_DATABASE"] = database
    servers = [serve_http(deopt, "--takeover=2s") for _ in range(2)]
    del deopt.env["DEOPT_DATABASE"]
    return servers


def test_a_standby_is_unhealthy_until_it_takes_over(pair, deopt, connect):
    active, standby = pair
    session = connect(active.address).create(box())
    waiting = connect(standby.address)
    assert {status_of_empty_call(waiting, method) for method in SERVICE.methods} == {
        StatusCode.UNAVAILABLE
    }

    def health(server):
        client = connect(server.address)
        metrics = fetch(server.url, "/metrics").text.splitlines()
        return [
            client.is_serving(),
            client.is_serving(SERVICE.full_name),
            fetch(server.url, "/healthz").status,
            "deopt_active 1" in metrics,
        ]

    assert health(active) == [True, True, 200, True]
    assert health(standby) == [False, False, 503, False]
    assert "standing by" in deopt("health", "--server", standby.address, status=1).err
    deopt("health", "--server", f"{standby.address},{active.address}")

    active.terminate()
    active.finish()
    wait_until(waiting.is_serving)
    assert health(standby) == [True, True, 200, True]
    assert waiting.GetSession(session_id=session).budget == 100


def test_commands_find_the_active_server_in_a_list(pair, deopt):
    active, standby = pair
    deopt.env["DEOPT_SERVER"] = f"127.0.0.1:{free_port()}, {standby.address},{active.address}"
    run = deopt.json("run", "--problem=sphere", "--budget=300", "--seed=1")
    assert deopt("list").err == ""
    active.kill()
    assert deopt.json("show", run["id"])["best"] == run["best"]
    deopt("report", run["id"], "--out=report.html")


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_python_follows_a_takeover_in_the_middle_of_a_run(pair, blow):
    active, standby = pair
    calls = []

    def objective(x):
        calls.append(tuple(x))
        if len(calls) == 20:
            active.send_signal(blow)
        return sphere(x)

    options = {"budget": 60, "seed": 1, "algorithm": "jde", "window": 1}
    servers = f"{standby.address},{active.address}"
    found = library.minimize(objective, [(-5, 5)] * 2, server=servers, **options)
    assert len(set(calls)) == len(calls) == found.nfev == 60
    assert found.fun == min(map(sphere, calls))


def test_a_server_whose_term_is_over_commits_nothing_though_it_has_the_lock(
    deopt, postgres, connect
):
    name = postgres.create()
    api = connect(deopt.serve("--database", postgres.url(name)).address)
    session = api.create(box())
    (candidate,) = api.Ask(session_id=session).candidates
    # The check keeps the server from beginning a new term.
    postgres.sql(
        "UPDATE deopt.state SET term = term + 1;"
        "ALTER TABLE deopt.state ADD CHECK (false) NOT VALID",
        name,
    )
    with refused(StatusCode.UNAVAILABLE):
        api.Tell(session_id=session, results=[result(candidate)])
    assert postgres.sql("SELECT count(*) FROM deopt.results", name) == "0"


def test_a_standby_under_another_role_warns_and_still_replaces_a_frozen_server(
    deopt, postgres, connect
):
    url = postgres.url(postgres.create())
    postgres.sql(f"CREATE ROLE other LOGIN PASSWORD '{PASSWORD}' IN ROLE deopt")
    first = deopt.serve("--database", url, "--takeover=1s")
    first.terminate()
    first.finish()
    active = deopt.serve("--database", url.replace("deopt:", "other:"), "--takeover=2s")
    wait_until(connect(active.address).is_serving)
    standby = deopt.serve("--database", url, "--takeover=2s")
    assert "give all servers one role" in standby.stderr.readline()
    active.send_signal(signal.SIGSTOP)
    wait_until(connect(standby.address).is_serving)


def test_a_reading_connection_that_was_dropped_while_idle_fails_no_call(deopt, postgres, connect):
    name = postgres.create()
    api = connect(deopt.serve("--database", postgres.url(name)).address)
    session = api.create(box())
    for read in (api.ListSessions, lambda: api.history(session)):
        dropped = postgres.sql(
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
            f"WHERE datname = '{name}' AND usename = 'deopt' "
            "AND pid NOT IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')"
        )
        assert dropped == "t"
        read()


def test_a_server_stops_without_waiting_for_a_silent_database(deopt, postgres, connect):
    with closing(Proxy()) as proxy:
        proxy.target = postgres.address
        url = postgres.url(postgres.create(), proxy.address)
        server = deopt.serve("--database", url, "--takeover=1h")
        connect(server.address).create(box())
        proxy.silent = True
        server.terminate()
        server.finish()


def test_sessions_are_copied_there_and_back_unchanged(deopt, database):
    (deopt.directory / "old").mkdir()
    shutil.copy(ROOT / "tests/fixtures/auto-1.db", deopt.directory / "old/deopt.db")
    before = (deopt.directory / "old/deopt.db").read_bytes()
    assert deopt("copy", "old", database, "--session=mixed").out == "mixed copied\n"
    assert "mixed is there already\n" in deopt("copy", "old", database).out
    assert (deopt.directory / "old/deopt.db").read_bytes() == before
    deopt("copy", database, "new")

    def contents(data):
        sessions = {each["id"]: each for each in deopt.json("list", "--data", data)}
        for name, session in sessions.items():
            session = sessions[name] = {k: v for k, v in session.items() if "elapsed" not in k}
            if name != "builtin":
                session["history"] = deopt("export", name, "--data", data).out
        return sessions

    assert len(contents("old")) == 10
    assert contents("new") == contents("old")


def test_a_copy_may_come_from_a_server_at_work_but_not_go_to_one(deopt, database, connect):
    api = connect(deopt.serve("--database", database).address)
    session = api.create(box(budget=30))
    api.work(session)
    deopt("copy", database, "backup")
    assert deopt.json("show", session, "--data=backup")["evaluations"] == 30
    assert "stop the servers" in deopt("copy", "backup", database, status=1).err
    assert api.is_serving()

    deopt("delete", session, "--data=backup")
    deopt("create", "--problem=sphere", "--session", session, "--data=backup")
    assert "a different session" in deopt("copy", database, "backup", status=2).err
    assert 'no session "nil"' in deopt("copy", database, "other", "--session=nil", status=2).err
    assert not (deopt.directory / "other").exists()
    assert "name the data directory" in deopt("copy", "backup/deopt.db", "other", status=2).err
    assert "holds no database" in deopt("copy", "nowhere", "backup", status=2).err


def test_tables_of_another_program_or_a_newer_release_are_left_alone(deopt, postgres):
    name = postgres.create()
    postgres.sql("CREATE TABLE public.sessions (theirs text)", name)
    server = deopt.serve("--database", postgres.url(name))
    server.terminate()
    server.finish()
    postgres.sql("UPDATE deopt.state SET format = format + 1", name)
    serve = ("serve", "--listen=127.0.0.1:0", "--database", postgres.url(name))
    assert "newer release" in deopt(*serve, status=2).err
    postgres.sql("DROP SCHEMA deopt CASCADE; CREATE SCHEMA deopt; CREATE TABLE deopt.t ()", name)
    assert "another program's" in deopt(*serve, status=2).err


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        ("postgresql://deopt:{secret}x@{host}/postgres", 1, "password authentication failed"),
        ("postgresql://deopt:{secret}@{host}/absent", 1, '"absent" does not exist'),
        ("postgresql://deopt:{secret}@{host}/postgres", 1, "permission denied"),
        ("postgresql://deopt:{secret}@{closed}/db", 1, "refused"),
        ("postgresql://{closed}/db?user=deopt&password={secret}", 1, "refused"),
        ("postgresql://deopt:a@{secret}@{host}/db", 2, "%40 for @"),
        ("postgresql://deopt:1/{secret}@{host}/db", 2, "%2F for /"),
        ("postgresql://{host}?password=a@{secret}", 2, "%40 for @"),
        ("postgresql://deopt:%zz{secret}@{host}/db", 2, "%25 for %"),
        ("postgresql://{host}/db?password=a&{secret}", 2, "%26 for &"),
        ("postgresql://localhost:{secret}/db", 2, "a number for its port"),
        ("postgresql://deopt@{host}/db&password={secret}", 2, "? before its first parameter"),
        ("postgresql:/deopt:{secret}@{host}/db", 2, "must begin with postgresql://"),
        ("postgresql//deopt:{secret}@{host}/db", 2, "must begin with postgresql://"),
        ("deopt:{secret}@{host}/db", 2, "must begin with postgresql://"),
        ("host=127.0.0.1 password={secret}", 2, "must begin with postgresql://"),
        ("mysql://deopt:{secret}@{host}/db", 2, "must begin with postgresql://"),
    ],
)
def test_no_error_shows_the_password(deopt, postgres, url, status, words):
    url = url.format(secret=PASSWORD, host=postgres.address, closed=f"127.0.0.1:{free_port()}")
    serve = ("serve", "--listen=127.0.0.1:0", "--log-level=debug")
    refusal = deopt(*serve, env={"DEOPT_DATABASE": url}, status=status)
    assert words in refusal.err
    deopt("create", "--problem=sphere", "--data=data")
    for each in (refusal, deopt("copy", "data", url, status=status)):
        assert PASSWORD not in each.out + each.err


@pytest.mark.parametrize(
    "command",
    [
        "{}",
        "serve {}",
        "serve --databse={}",
        "serve --data {}",
        "serve --database {} --data d",
        "serve --database {} --in-memory",
        "list --server {}",
        "list --server 127.0.0.1:1,{}",
        "list --data {}",
        "backup {}",
        "backup copy --data {}",
    ],
)
@pytest.mark.parametrize("scheme", ["postgresql", "postgresql+psycopg"])
def test_a_url_in_the_wrong_place_is_refused_without_its_password(deopt, command, scheme):
    url = f"{scheme}://deopt:two {PASSWORD}@127.0.0.1:{free_port()}/db"
    refusal = deopt(*(word.format(url) for word in command.split()), status=2)
    assert PASSWORD[:4] not in refusal.out + refusal.err
    assert not list(deopt.directory.glob("postgres*"))
