"""One HTTP request, to no host but the one that the user named."""

import urllib.error
import urllib.request
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from psha._version import __version__
from psha.errors import InputError
from psha.io.text import MAX_FILE_MB, printable


class Reply(NamedTuple):
    status: int
    text: str
    retry_after: str = ""

    @property
    def cause(self) -> str:
        words = printable(self.text[:1000]).split()
        return f"HTTP {self.status}: {' '.join(words)[:300]}".removesuffix(": ")


class _SameHost(urllib.request.HTTPRedirectHandler):
    """Nothing is asked of a service that the user did not name."""

    def redirect_request(self, *given: Any, **named: Any) -> urllib.request.Request | None:
        old, new = urlsplit(given[0].full_url), urlsplit(given[-1])
        to_https = new.scheme == "https" and new.netloc == old.hostname
        if not to_https and (new.scheme, new.netloc) != (old.scheme, old.netloc):
            given[1].close()
            raise InputError(f"{old.netloc} has moved to {given[-1]!r}; name that, if you trust it")
        return super().redirect_request(*given, **named)


def ask(url: str, service: str, timeout_s: float) -> Reply:
    """Any status is a reply. No reply, or part of one, raises OSError or HTTPException."""
    request = urllib.request.Request(url, headers={"User-Agent": f"psha/{__version__}"})
    try:
        response = urllib.request.build_opener(_SameHost).open(request, timeout=timeout_s)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        body = bytearray()
        while piece := response.read(1 << 20):
            body += piece
            if len(body) > MAX_FILE_MB * 1e6:
                raise InputError(f"{service}: sent more than the limit of {MAX_FILE_MB} MB")
        stated = response.headers.get("Content-Length", "")
        if stated.isdecimal() and len(body) < int(stated):
            raise ConnectionError("the reply was cut short")
        text = body.decode("utf-8-sig", errors="replace")
        return Reply(response.status, text, response.headers.get("Retry-After", ""))


def seconds_to_wait(retry_after: str) -> float:
    """The header Retry-After is a number of seconds, or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
