"""Running the command in tests."""

import json
import subprocess
import sys

from click.testing import CliRunner
from ropp_geo_cli import main

COMMAND = (sys.executable, "-m", "ropp_geo_cli")


def run(*arguments, status=None):
    """Run in this process, which is quick. Given a `status`, insist on it."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert "That is a bug" not in result.stderr, result.stderr
    assert status in (None, result.exit_code), result.output
    return result


def run_json(*arguments, status=0):
    return json.loads(run(*arguments, "--json", status=status).stdout)


def run_apart(*arguments, **options):
    """Run as a process of its own, for what a real terminal, signal or limit must show."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False, **options)
