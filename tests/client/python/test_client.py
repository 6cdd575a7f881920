import math
import subprocess
import time

import pytest

import deopt

BOX = [(-5, 5)] * 2


def test_candidates_are_told_or_failed_and_come_back_as_history(client):
    limits = [deopt.Constraint("size", max=1)]
    session = client.create(BOX, constraints=limits, budget=30)
    for candidate in session.candidates():
        if candidate.id == 3:
            candidate.fail(RuntimeError("diverged"))
        else:
            candidate.tell(candidate.x[0], {"size": candidate.x[1]})
    history = session.history()
    assert [entry.id for entry in history] == list(range(1, 31))
    assert history[2].error == "RuntimeError: diverged"
    best = min(entry.fun for entry in history if entry.feasible)
    assert [state.fun for state in session.watch()] == [best]
    assert client.create(BOX, constraints=limits, history=history).result().fun == best


@pytest.mark.parametrize(
    ("before", "after"), [([5, 12], [12.0, 7.5, 5.0]), ([min, max], [max, sum, min])]
)
def test_a_history_whose_choices_are_text_seeds_a_new_session(client, before, after):
    session = client.create({"part": deopt.Categorical(before)}, budget=2)
    for candidate in session.candidates():
        candidate.tell(before.index(candidate.x["part"]))
    history = client.get(session.id).history()
    seeded = client.create({"part": deopt.Categorical(after)}, history=history)
    assert seeded.result().x == {"part": before[0]}
    with pytest.raises(deopt.InvalidArgumentError, match="part must be one of"):
        client.create({"part": deopt.Categorical(after[:2])}, history=history)


def test_leaving_the_loop_stores_results_and_loses_no_candidate(client, connect):
    session = client.create(BOX)
    for candidate in session.candidates(4):
        candidate.tell(1)
        break
    progress = connect(client.address).progress(session.id)
    assert (progress.evaluations, progress.lost) == (1, 0)


def test_a_session_is_managed_and_asked_through_another_client(client):
    space = {"part": deopt.Categorical([1.5, 2.2]), "a": (0, 1)}
    client.create(space, session="lab", budget=10)
    with deopt.Client(client.address) as other:
        (session,) = other.list()
        first, second = session.ask(2)
        assert first.x["part"] in ("1.5", "2.2")
        assert session.tell(first.id, 7)
        assert not session.tell(first.id, 0)
        second.tell(math.nan)
        assert other.get("lab", space).result().x["part"] == float(first.x["part"])
        assert session.pause().state == "paused"
        assert session.ask() == []
        assert session.resume().state == "running"
        assert session.extend(20).budget == 20
        result = session.cancel()
        assert (result.fun, result.failed, result.stop_reason) == (7, 1, "cancelled")
        session.delete()
        with pytest.raises(deopt.NotFoundError, match="lab"):
            other.get("lab")


def test_heartbeats_keep_a_lease_through_a_long_evaluation(client, connect):
    session = client.create(BOX, budget=1)
    for candidate in session.candidates(lease=0.6):
        time.sleep(1.5)
        candidate.tell(1)
    progress = connect(client.address).progress(session.id)
    assert (progress.evaluations, progress.lost) == (1, 0)


def test_a_worker_rejoins_during_an_evaluation_and_resends_results(serve, connect, wait_until):
    server = serve("--data", "data")
    seen = []
    with deopt.Client(server.address) as client:
        session = client.create(BOX, budget=10)
        watch = session.watch()
        next(watch)
        for candidate in session.candidates():
            seen.append(candidate.id)
            if candidate.id in (3, 6):
                server.kill()
                server.wait()
                if candidate.id == 6:
                    candidate.tell(6)
                server = serve("--data", "data", listen=server.address)
            if candidate.id == 3:
                get = connect(server.address).GetSession
                wait_until(
                    lambda get=get: any(w.leases for w in get(session_id=session.id).workers)
                )
            if candidate.id != 6:
                candidate.tell(candidate.id)
        assert seen == [entry.fun for entry in session.history()] == list(range(1, 11))
        assert list(watch)[-1].state == "finished"


def test_a_server_that_stays_away_is_an_error(serve):
    server = serve("--in-memory")
    with deopt.Client(server.address, patience=0.2) as client:
        candidates = client.create(BOX).candidates()
        next(candidates)
        server.kill()
        with pytest.raises(deopt.Error, match="unavailable"):
            next(candidates)
    with pytest.raises(deopt.Error, match=server.address):
        deopt.minimize(sum, BOX, server=server.address)


def test_a_token_and_tls_reach_a_guarded_server(serve, tmp_path):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem"
        " -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    token = "a-token-for-this-test"
    files = ["--tls-cert", "cert.pem", "--tls-key", "key.pem"]
    server = serve("--in-memory", *files, env={"DEOPT_TOKEN": token})
    options = {"server": server.address, "tls": deopt.Tls(tmp_path / "cert.pem"), "budget": 5}
    assert deopt.minimize(sum, BOX, token=token, **options).nfev == 5
    with pytest.raises(deopt.Error, match="set DEOPT_TOKEN") as error:
        deopt.minimize(sum, BOX, **options)
    assert error.value.code == "UNAUTHENTICATED"
    with pytest.raises(deopt.Error, match="may demand TLS"):
        deopt.minimize(sum, BOX, server=server.address, token=token)
    options["server"] = serve("--in-memory", *files, "--client-ca", "cert.pem").address
    with pytest.raises(deopt.Error, match="may demand a client certificate"):
        deopt.minimize(sum, BOX, **options)
