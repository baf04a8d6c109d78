"""The guard that keeps tests on this machine. Its events are raised by hand, so no socket is involved."""

import subprocess
import sys

import pytest

OUTSIDE = "192.0.2.1"  # reserved for documentation


@pytest.mark.parametrize(
    "event",
    [
        ("socket.connect", None, (OUTSIDE, 443)),
        ("socket.sendto", None, ("2001:db8::1", 53, 0, 0)),
        ("socket.getaddrinfo", "overpass.invalid", 443, 0, 0, 0),
    ],
)
def test_only_loopback_is_let_through(event):
    sys.audit("socket.connect", None, ("127.0.0.1", 443))
    with pytest.raises(OSError, match="Tests may not reach"):
        sys.audit(*event)


def test_processes_that_tests_start_are_guarded_too():
    code = f"import sys; sys.audit('socket.connect', None, ('{OUTSIDE}', 443))"
    assert "Tests may not reach" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
