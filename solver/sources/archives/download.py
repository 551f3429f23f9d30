"""Getting one file over HTTPS: politely, within limits, and saying why not."""

import re
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO
from urllib.parse import urljoin, urlsplit

from solver.core import __version__
from solver.sources.archives.table import is_safe
from solver.sources.certificates import tls_context

if TYPE_CHECKING:
    import httpx

TIMEOUT_S = 20.0  # to connect, and between two pieces of an answer
PAUSES_S = (1.0, 4.0)  # before the second and the third try
LONGEST_PAUSE_S = 30.0  # a busy server may ask for a longer pause, up to this
# An answer that trickles is given up after this long. It is 20 MB on a line of 100 kbit/s.
LONGEST_DOWNLOAD_S = 1800.0
MOST_REDIRECTS = 5
WAKE_S = 0.1  # how often a pause lets its caller cancel

# Takes the bytes so far, and those of the whole if the server says. It may raise `Cancelled`.
OnBytes = Callable[[int, int | None], object]


class Absent(Exception):
    """The archive answered that it has no such file."""


class Unreachable(Exception):
    """The archive did not answer."""


class Unusable(Exception):
    """The archive answered, but not with the file."""


class _Busy(Unusable):
    """A failure that another try may cure."""

    pause_s = 0.0


class Downloader:
    """Honours the proxies of the environment, and tries a host that is down only once a run."""

    def __init__(self) -> None:
        self._client: httpx.Client | None = None
        self._down: dict[str, str] = {}

    def close(self) -> None:
        if self._client:
            self._client.close()

    def get(self, url: str, target: BinaryIO, most_bytes: int, report: OnBytes) -> None:
        """Write the answer to `target`, or raise `Absent`, `Unreachable` or `Unusable`."""
        host = urlsplit(url).netloc
        if host in self._down:
            raise Unreachable(self._down[host])
        for pause_s in (*PAUSES_S, None):
            try:
                report(0, None)
                target.seek(0)
                target.truncate()
                return self._try(url, target, most_bytes, report)
            except (_Busy, Unreachable) as failure:
                if pause_s is None:
                    if isinstance(failure, Unreachable):
                        self._down[host] = str(failure)
                    raise
                until_s = time.monotonic() + max(pause_s, getattr(failure, "pause_s", 0))
            while time.monotonic() < until_s:
                report(0, None)
                time.sleep(min(WAKE_S, pause_s))
        return None

    def _try(self, url: str, target: BinaryIO, most_bytes: int, report: OnBytes) -> None:
        import httpx

        host, answered = urlsplit(url).hostname, False
        try:
            for _ in range(MOST_REDIRECTS):
                with self._connected().stream("GET", url) as answer:
                    answered = True
                    if not answer.is_redirect or "location" not in answer.headers:
                        _require_file(answer, str(host))
                        return _copy(answer, target, most_bytes, report)
                    before, url = url, urljoin(url, answer.headers["location"])
                if not is_safe(url) or urlsplit(url).scheme < urlsplit(before).scheme:
                    raise Unusable(f"{host} sends it on to an address without HTTPS")
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, ImportError) as error:
            if answered:
                raise _Busy(f"{host} broke off") from error
            why = "no answer" if isinstance(error, httpx.TimeoutException) else str(error)
            why = re.sub(r"^\[(Errno|WinError) -?\d+\] ", "", why).rstrip(".")
            raise Unreachable(f"{host}: {why}") from error
        raise Unusable(f"{host} sends it round in circles")

    def _connected(self) -> "httpx.Client":
        import httpx

        headers = {"User-Agent": f"gpsbp/{__version__}", "Accept-Encoding": "identity"}
        if self._client is None:
            self._client = httpx.Client(headers=headers, timeout=TIMEOUT_S, verify=tls_context())
        return self._client


def _require_file(answer: "httpx.Response", host: str) -> None:
    status = answer.status_code
    if status in (403, 404, 410):  # a bucket says 403 of a file that it does not have
        raise Absent
    if status == 429 or status >= 500:
        busy, asked = _Busy(f"{host} is busy ({status})"), answer.headers.get("retry-after", "")
        busy.pause_s = min(int(asked), LONGEST_PAUSE_S) if re.fullmatch("[0-9]{1,9}", asked) else 0
        raise busy
    if status != 200:
        raise Unusable(
            f"{host} asks for a log-in" if status in (401, 407) else f"{host} says {status}"
        )


def _copy(answer: "httpx.Response", target: BinaryIO, most_bytes: int, report: OnBytes) -> None:
    """As the bytes come: a file that is packed on the way stays packed, and is read as such."""
    stated = answer.headers.get("content-length", "")
    total = int(stated) if stated.isdecimal() else None
    size, deadline_s = 0, time.monotonic() + LONGEST_DOWNLOAD_S
    for piece in answer.iter_raw():
        size += len(piece)
        if max(size, total or 0) > most_bytes:
            raise Unusable(f"it is larger than the limit of {most_bytes / 1e6:g} MB")
        if time.monotonic() > deadline_s:
            raise Unusable("it comes too slowly")
        target.write(piece)
        report(size, total)
