"""Asking a public OSM service with osmnx's settings, with bounded retries and a cache of replies that passed a check.

osmnx on its own retries for ever, accepts partial replies, and caches empty ones in the working folder.
"""

import gzip
import hashlib
import json
import math
import os
import socket
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import platformdirs
import requests

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.files import atomic_path
from ropp_geo.report import log, progress

RETRY_WAITS_S = (5, 15, 30)
RATE_LIMIT_WAIT_S = 30  # the least that Overpass's maintainers ask for after HTTP 429
LONGEST_WAIT_S = 600
CONNECT_TIMEOUT_S = 4
REPLY_TIMEOUT_S = 200
MAX_REPLY_BYTES = 150_000_000
CACHE_DAYS = 7
_BUSY = (429, 502, 503, 504)

Result = TypeVar("Result")


class Service(NamedTuple):
    name: str
    url: str
    settings: dict[str, Any]  # osmnx's, for this request
    advice: str  # what to do when it fails


class BadReplyError(Exception):
    """A reply that must not be used. The text says why."""


class _Received(Exception):
    """The body of a good response. Raising it stops osmnx, which would drop relations and all matches but one."""


class _BusyError(Exception):
    """The HTTP status, and the seconds that the server asks us to wait."""


def cache_folder() -> Path:
    return Path(os.environ.get("ROPP_CACHE_DIR") or platformdirs.user_cache_dir("ropp-geo"))


def ask(service: Service, question: str, send: Callable[[], Any], read: Callable[[Any], Result]) -> Result:
    """`read` of the JSON that `send` gets, or got lately for the same question. `read` may refuse it.

    `send` calls osmnx, or `post`.
    """
    host = _host(service)
    digest = hashlib.sha256(f"{service.url}\n{question}".encode(errors="replace")).hexdigest()
    cached = cache_folder() / "osm" / f"{digest[:32]}.json.gz"
    try:
        age_days = (time.time() - cached.stat().st_mtime) / 86400
        if age_days < CACHE_DAYS:
            result = _read(read, gzip.decompress(cached.read_bytes()))
            log.info("Using the reply that %s gave %.0f hours ago, from %s.", service.name, age_days * 24, cached)
            return result
    except (OSError, EOFError, ValueError, zlib.error, BadReplyError):
        pass  # A missing or damaged entry is fetched again.
    try:
        reply = _send(service, host, send)
        result = _read(read, reply)
    except BadReplyError as error:
        raise ServiceError(f"{service.name} at {host} {error}. {service.advice}") from error
    try:
        with atomic_path(cached) as scratch:
            scratch.write_bytes(gzip.compress(reply, compresslevel=1))
    except ServiceError as error:
        log.warning("The reply is not cached. %s", error)
    return result


def post(url: str, form: dict[str, str]) -> None:
    """Send what osmnx has no public function for, with its settings, which hold a user's proxies and certificates."""
    from osmnx import settings

    headers = {"User-Agent": settings.http_user_agent, "Referer": settings.http_referer}
    requests.post(url, form, timeout=settings.requests_timeout, headers=headers, **settings.requests_kwargs)


def _host(service: Service) -> str:
    try:
        parts = urlsplit(service.url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.hostname.encode("idna"):
            return parts.hostname
    except ValueError:
        pass
    raise InputError(f"The address of {service.name}, {service.url!r}, is not a URL that starts with http or https.")


def _read(read: Callable[[Any], Result], reply: bytes) -> Result:
    try:
        document = json.loads(reply)
    except (ValueError, RecursionError) as error:
        raise BadReplyError("sent a reply that is empty, cut short or a web page instead of data") from error
    try:
        return read(document)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise BadReplyError("sent JSON of an unexpected form") from error


def _send(service: Service, host: str, send: Callable[[], Any]) -> bytes:
    waits_s = list(RETRY_WAITS_S)
    while True:
        progress(f"Asking {service.name} at {host}")
        try:
            with _osmnx_settings(service):
                send()
            raise BadReplyError("was not asked: this version of osmnx ignores `requests_kwargs`")
        except _Received as received:
            return received.args[0]
        except _BusyError as busy:
            status, asked_s = busy.args
            if not waits_s:
                raise BadReplyError(f"is still busy (HTTP {status}) after {len(RETRY_WAITS_S) + 1} tries") from busy
            if asked_s > LONGEST_WAIT_S:
                raise BadReplyError(
                    f"is busy (HTTP {status}), and asks for a wait of {asked_s / 60:,.0f} minutes"
                ) from busy
            wait_s = max(waits_s.pop(0), asked_s, RATE_LIMIT_WAIT_S if status == 429 else 0)
            log.warning("%s is busy (HTTP %d). Trying again in %g s.", service.name, status, wait_s)
            time.sleep(wait_s)
        except requests.ReadTimeout as error:
            raise BadReplyError(f"sent no reply in {REPLY_TIMEOUT_S:g} s") from error
        except requests.exceptions.SSLError as error:
            raise BadReplyError("has a certificate that cannot be verified; a proxy may be in the way") from error
        except requests.RequestException as error:
            raise BadReplyError("cannot be reached; this computer may be offline") from error


def _vet(response: requests.Response, **_: Any) -> None:
    """Runs on each response before osmnx sees it."""
    if response.is_redirect:
        return
    if response.status_code in _BUSY:
        raise _BusyError(response.status_code, _seconds(response.headers.get("Retry-After", "").strip()))
    if not response.ok:
        raise BadReplyError(f"refused the request (HTTP {response.status_code} {response.reason})")
    body = bytearray()
    try:
        for chunk in response.iter_content(1 << 20):
            body += chunk
            progress(f"Receiving {len(body) / 1e6:.0f} MB")
            if len(body) > MAX_REPLY_BYTES:
                response.close()
                raise BadReplyError(f"sent more than {MAX_REPLY_BYTES / 1e6:,.0f} MB, the limit")
    except requests.RequestException as error:
        raise BadReplyError("broke off in the middle of its reply") from error
    raise _Received(bytes(body))


def _seconds(retry_after: str) -> int:
    """The header holds either a number of seconds or a date."""
    if retry_after.isdecimal():
        return int(retry_after[:9])
    try:
        return math.ceil(parsedate_to_datetime(retry_after).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0


@contextmanager
def _osmnx_settings(service: Service) -> Iterator[None]:
    """Our settings for one request. osmnx's are global, and a notebook's user has their own."""
    from osmnx import settings

    identity = f"ropp-geo/{version('ropp-geo')} (one-way street planning; through OSMnx)"
    ours = {
        **service.settings,
        "use_cache": False,
        "doh_url_template": None,
        "http_user_agent": identity,
        "http_referer": identity,
        "requests_timeout": (CONNECT_TIMEOUT_S, REPLY_TIMEOUT_S),
        "requests_kwargs": {**settings.requests_kwargs, "hooks": {"response": _vet}},
    }
    theirs, resolver = {name: getattr(settings, name) for name in ours}, socket.getaddrinfo
    try:
        vars(settings).update(ours)
        yield
    finally:
        vars(settings).update(theirs)
        socket.getaddrinfo = resolver  # osmnx pins the server's address by replacing this function
