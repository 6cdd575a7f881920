"""Every RPC and every route of the dashboard, against every token."""

import base64
import re

import pytest
from grpc import StatusCode

import deopt as library
from support.api import SERVICE, box, refused, sphere, status_of_empty_call
from support.manual import ROOT
from support.processes import VARIABLES
from support.web import fetch, serve_http

TOKENS = {"full": "full-secret", "worker": "worker-secret", "viewer": "viewer-secret"}

# Who may call each method, besides the full token.
ALLOWED = {
    "Ask": {"worker"},
    "AskTell": {"worker"},
    "CancelSession": set(),
    "ContinueSession": set(),  # But see as_worker below.
    "CreateSession": set(),
    "DeleteSession": set(),
    "EvaluateProblem": set(),
    "ExplainSession": {"viewer"},
    "ExtendSession": set(),
    "GetSession": {"worker", "viewer"},
    "ListAlgorithms": {"viewer"},
    "ListEvaluations": {"viewer"},
    "ListFront": {"worker", "viewer"},
    "ListMembers": {"viewer"},
    "ListProblems": {"viewer"},
    "ListSessions": {"viewer"},
    "PauseSession": set(),
    "ResumeSession": set(),
    "Tell": {"worker"},
    "WatchSession": {"worker", "viewer"},
}


@pytest.fixture
def server(deopt):
    (deopt.directory / "workers").write_text(TOKENS["worker"] + "\n")
    tokens = {"DEOPT_TOKEN": TOKENS["full"], "DEOPT_VIEWER_TOKEN": TOKENS["viewer"]}
    server = serve_http(deopt, "--in-memory", "--worker-token-file=workers", env=tokens)
    deopt.env["DEOPT_SERVER"] = server.address
    return server


def routes(session):
    """Read from the source, so that a new one cannot go untested."""
    router = (ROOT / "client/dashboard/dashboard.cc").read_text()
    files = re.findall(r'\{"(/[^"]*)",', (ROOT / "client/web/assets.h").read_text())
    paths = re.findall(r'request\.path == "([^"]+)"', router)
    parts = re.findall(r'part == "([^"]+)"', router)
    assert min(map(len, (files, paths, parts))) >= 2
    return [*files, *paths, *(f"/api/sessions/{session}/{part}" for part in ["", *parts])]


@pytest.mark.parametrize("role", [*TOKENS, None])
def test_every_method_against_every_role(server, connect, role):
    assert set(ALLOWED) == {method.name for method in SERVICE.methods}
    client = connect(server.address, token=TOKENS.get(role))
    for method in SERVICE.methods:
        expected = [StatusCode.PERMISSION_DENIED if role else StatusCode.UNAUTHENTICATED]
        if role in {"full", *ALLOWED[method.name]}:
            expected = [StatusCode.OK, StatusCode.INVALID_ARGUMENT]
        assert status_of_empty_call(client, method) in expected, method.name
    assert client.is_serving()


@pytest.mark.parametrize(
    ("role", "status"), [("full", 200), ("viewer", 200), ("worker", 403), (None, 401)]
)
def test_every_route_against_every_role(server, connect, role, status):
    objectives = [{"name": "a"}, {"name": "b"}]
    session = connect(server.address, token=TOKENS["full"]).create(box(objectives=objectives))
    token = TOKENS.get(role, "")
    for header in (f"Bearer {token}", "Basic " + base64.b64encode(f"me:{token}".encode()).decode()):
        for route in routes(session):
            assert fetch(server.url, route, Authorization=header).status == status, route
        assert fetch(server.url, "/healthz", Authorization=header).text == "active\n"


def test_a_worker_cannot_extend_or_resume_by_continuing(server, connect):
    full = connect(server.address, token=TOKENS["full"])
    session = full.create(box(budget=10))
    paused = full.PauseSession(session_id=session)
    worker = connect(server.address, token=TOKENS["worker"])
    request = {"session_id": session, "spec": box(budget=1000)}
    for others in ([], ["Bearer " + TOKENS["viewer"]], ["nonsense"]):
        worker.metadata = [("authorization", h) for h in [*others, "Bearer " + TOKENS["worker"]]]
        with refused(StatusCode.PERMISSION_DENIED, "as_worker"):
            worker.ContinueSession(**request)
    after = worker.ContinueSession(**request, as_worker=True).session
    assert (after.budget, after.state) == (10, paused.state)


@pytest.mark.parametrize(
    "objectives", ["", '[[objective]]\nname = "f"\n[[objective]]\nname = "g"\n']
)
def test_each_token_is_enough_for_its_commands(server, deopt, objectives):
    program = ["sh", "-c", "echo f = {{a}}; echo g = {{b}}" if objectives else "echo {{a}}"]
    spec = deopt.spec("budget = 20\n" + VARIABLES + objectives, program)
    full, worker, viewer = ({"DEOPT_TOKEN": token} for token in TOKENS.values())
    deopt("create", spec, "--session=s", env=full)
    (candidate,) = deopt.json("ask", "s", env=worker)["candidates"]
    deopt("tell", "s", candidate["id"], "--error=none", env=worker)
    assert deopt.json("work", "s", spec, env=worker)["evaluations"] == 20
    for command in ("list", "show s", "watch s", "export s", "report s --out=r.html", "health"):
        deopt(*command.split(), env=viewer)
    assert deopt("health", env=worker).out == "ok\n"
    assert "viewers' token does not allow" in deopt("ask", "s", env=viewer, status=1).err
    assert "workers' token does not allow" in deopt("delete", "s", env=worker, status=1).err


def test_python_works_with_the_workers_token(server, connect):
    session = connect(server.address, token=TOKENS["full"]).create(box(budget=20))
    with library.Client(server.address, token=TOKENS["worker"]) as client:
        joined = client.get(session)
        for candidate in joined.candidates():
            candidate.tell(sphere(candidate.x))
        assert joined.result().nfev == 20
        with pytest.raises(library.Error, match="does not allow DeleteSession"):
            joined.delete()


@pytest.mark.parametrize(
    ("tokens", "words"),
    [
        ({"WORKER_": "w"}, "needs the full token"),
        ({"": "t", "VIEWER_": "t"}, "must differ"),
        ({"": "t", "WORKER_": "x", "VIEWER_": "x"}, "must differ"),
        ({"": "t", "WORKER_": "a b"}, "the workers' token must be printable"),
    ],
)
def test_tokens_that_would_protect_nothing_are_refused(deopt, tokens, words):
    env = {f"DEOPT_{role}TOKEN": token for role, token in tokens.items()}
    assert words in deopt("serve", "--in-memory", "--listen=127.0.0.1:0", env=env, status=2).err
