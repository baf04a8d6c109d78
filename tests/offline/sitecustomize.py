"""Refuses every connection and name look-up beyond this machine.

conftest.py runs this file, and puts its folder on PYTHONPATH so that the Python processes that tests
start, such as commands, workers and notebook kernels, run it too.
"""

import errno
import ipaddress
import socket
import sys


def _is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host in (None, "", "localhost", socket.gethostname())
    return address.is_loopback or address.is_unspecified


def _refuse_outside(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if not _is_local(host):
        raise OSError(errno.ENETUNREACH, f"Tests may not reach {host}: use a stand-in on loopback")


sys.addaudithook(_refuse_outside)
