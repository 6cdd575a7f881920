"""What scripts/wheel has left in dist, in a clean root. Only scripts/check-wheel runs this."""

import json
import os
import re
import shlex
import shutil
import ssl
import subprocess
import sys
import urllib.request
import zipfile
from contextlib import contextmanager

import psutil
import pytest

from deploy.chroot import ROOT, install, run, start
from support import manual
from support.checkout import commit_copy
from support.processes import BINARY

DIST = manual.ROOT / "dist"
(WHEEL,) = DIST.glob("*.whl")
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet"]
VALLEY = """
import deopt
result = deopt.minimize(
    lambda x: 100 * (x[1] - x[0] * x[0]) ** 2 + abs(1 - x[0]), [(-5, 5)] * 2, budget=300, seed=1
)
print(result.fun.hex(), result.x.tolist())
"""
SPEC = """
budget = 60
seed = 1
variable = [{ name = "a", min = -5, max = 5 }, { name = "b", min = -5, max = 5 }]
output = [{ name = "sum", pattern = 'is (\\S+)' }, { name = "cost", formula = "exp(sum) + a^2" }]
[simulator]
command = ["sh", "-c", "echo it is {{abs(a + b - 1)}}"]
objective = "cost"
"""


@pytest.fixture(scope="module", autouse=True)
def _wheel():
    """The root gets Python and nothing else. This machine's pip fetches what the wheel needs."""
    run("apt-get update -qq")
    install("python3-venv")
    subprocess.run([*PIP, "download", "--dest", ROOT / "wheels", WHEEL], check=True)
    run("python3 -m venv /venv")
    run("/venv/bin/pip install --quiet --no-index --find-links /wheels deopt")
    (ROOT / "tmp/spec.toml").write_text(SPEC)


def best(text):
    return json.loads(text)["best"]


def normal(*arguments):
    return subprocess.check_output([BINARY, *arguments], text=True)


def test_minimize_has_the_bits_of_the_normal_build():
    environment = os.environ | {"DEOPT_BINARY": str(BINARY)}
    expected = subprocess.check_output([sys.executable, "-c", VALLEY], env=environment, text=True)
    assert run(f"/venv/bin/python -c {shlex.quote(VALLEY)}", user="nobody") == expected


def test_a_simulator_has_them_too(tmp_path):
    expected = normal("run", ROOT / "tmp/spec.toml", "--json", "--data", tmp_path)
    command = "/venv/bin/deopt run /tmp/spec.toml --json --data /tmp/data"
    assert best(run(command, user="nobody")) == best(expected)


@contextmanager
def serving(flags, **options):
    """Gives the ports of gRPC and of the dashboard."""
    with start(flags + " --in-memory --listen localhost:0 --http localhost:0", **options) as server:
        try:
            yield [re.search(r":(\d+)/?$", server.stdout.readline())[1] for _ in range(2)]
        finally:
            for each in psutil.Process(server.pid).children():
                each.terminate()


def test_the_dashboard_and_tls():
    subprocess.run(
        [
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-days",
            "1",
            "-subj",
            "/CN=localhost",
            "-addext",
            "subjectAltName=DNS:localhost",
            "-keyout",
            "key.pem",
            "-out",
            "cert.pem",
        ],
        cwd=ROOT / "tmp",
        check=True,
        capture_output=True,
    )
    flags = "/venv/bin/deopt serve --tls-cert /tmp/cert.pem --tls-key /tmp/key.pem"
    with serving(flags) as (port, http):
        client = f"--server localhost:{port} --tls-ca /tmp/cert.pem"
        assert best(run(f"/venv/bin/deopt run /tmp/spec.toml --session s --json {client}"))
        tls = "deopt.Tls('/tmp/cert.pem')"
        script = f"import deopt; print(deopt.Client('localhost:{port}', tls={tls}).list())"
        assert run(f'/venv/bin/python -c "{script}"') == "[Session(id='s')]\n"
        context = ssl.create_default_context(cafile=ROOT / "tmp/cert.pem")
        for path, text in {"": "<title>", "metrics": "deopt_"}.items():
            with urllib.request.urlopen(
                f"https://localhost:{http}/{path}", context=context
            ) as page:
                assert text in page.read().decode()


@pytest.mark.parametrize("algorithm", ["auto", "jde", "mde-pbx"])
def test_the_program_runs_in_a_root_with_nothing_else(algorithm, tmp_path):
    (tmp_path / "proc").mkdir()
    shutil.copy(DIST / "deopt", tmp_path)
    flags = f"run --problem ackley --dim 9 --budget 2000 --seed 1 --algorithm {algorithm} --json"
    assert best(run(f"/deopt {flags}", user="0", root=tmp_path)) == best(normal(*flags.split()))


def test_a_host_name_loads_none_of_the_machines_modules():
    settings = ROOT / "etc/nsswitch.conf"
    settings.write_text(re.sub(r"hosts:.*", "hosts: hesiod compat files", settings.read_text()))
    with serving("/venv/bin/deopt serve") as (port, _):
        assert run(f"/venv/bin/deopt health --server localhost:{port}") == "ok\n"


def test_it_keeps_sessions_in_postgresql(database):
    run("/venv/bin/deopt run /tmp/spec.toml --session s --data /tmp/first", user="nobody")
    assert run(f"/venv/bin/deopt copy /tmp/first {database}", user="nobody") == "s copied\n"
    assert run(f"/venv/bin/deopt copy {database} /tmp/second", user="nobody") == "s copied\n"


def test_the_wheel_has_the_terms_of_what_is_linked():
    assert "manylinux_2_17_x86_64" in WHEEL.name
    with zipfile.ZipFile(WHEEL) as wheel:
        (name,) = (each for each in wheel.namelist() if "/licenses/" in each)
        text = wheel.read(name).decode()
    for source in (
        "glibc",
        "grpc",
        "openssl",
        "sqlite3",
        "muparser",
        "eigen3",
        "highway",
        "postgresql-15",
    ):
        assert re.search(rf"^=+\n{source} ", text, re.M), source
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text


def test_a_git_url_builds_the_program(tmp_path):
    url = "git+" + commit_copy(tmp_path / "repository").as_uri()
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    subprocess.run([*PIP, "--python", python, "install", url], check=True)
    shutil.rmtree(tmp_path / "repository")
    tour = [python, "-I", manual.ROOT / "tests/client/python/tour.py", manual.ROOT / "examples"]
    subprocess.run(tour, cwd=tmp_path, env={"PATH": "/usr/bin:/bin"}, check=True)
