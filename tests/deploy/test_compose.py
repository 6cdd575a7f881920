"""The compose file against the schema of the Compose specification. check_image.py runs it."""

import subprocess
import sys
from pathlib import Path

COMPOSE = Path(__file__).parents[2] / "docker/compose.yaml"


def validate(file):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    return subprocess.run([*command, file], capture_output=True, text=True)


def test_compose_file_fits_the_schema():
    result = validate(COMPOSE)
    assert result.returncode == 0, result.stdout + result.stderr


def test_schema_notices_a_misspelt_condition(tmp_path):
    file = tmp_path / "compose.yaml"
    file.write_text(COMPOSE.read_text().replace("service_healthy", "service_healty"))
    result = validate(file)
    assert result.returncode == 1
    assert "services.session.depends_on" in result.stdout
