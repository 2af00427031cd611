"""A client of an FDSN event service (fdsnws-event 1), at an address that the user gives."""

import http.client
import re
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

import pandas as pd

from psha.catalog.formats.bulletins import Event
from psha.catalog.formats.detection import MAX_EVENTS
from psha.catalog.formats.quakeml import events_in
from psha.catalog.formats.web import Reply, ask, seconds_to_wait
from psha.errors import HazardWarning, InputError

FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 300.0
_MOST_REQUESTS = 20_000
_PASSING = (408, 429, 500, 502, 503, 504)
_NO_DATA, _TOO_SLOW = 204, 504
_SECOND, _DAY = timedelta(seconds=1), timedelta(days=1)
_SERVICE_PATH = "/fdsnws/event/1"


class _Span(NamedTuple):
    start: datetime
    end: datetime
    has_event: bool = False  # the service has given one of this span already

    def __str__(self) -> str:
        return f"{_stamp(self.start)} to {_stamp(self.end)}"


class _TooLargeError(Exception):
    """The service wants a smaller request."""


def service_address(given: str) -> str:
    """From a host's address, the service's, or that of its `query`."""
    try:
        parts = urlsplit(given.strip())
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or not re.fullmatch(r"[!-~]+", given.strip()):
        raise InputError(
            f"'{given}' is not a service's address, such as https://HOST{_SERVICE_PATH}"
        )
    if parts.query or parts.fragment or parts.username is not None:
        raise InputError("give the service's address alone, with no query or password")
    path = parts.path.rstrip("/").removesuffix("/query")
    if not re.search(r"/event/\d+$", path):
        path = path.removesuffix("/event").removesuffix("/fdsnws") + _SERVICE_PATH
    return f"{parts.scheme}://{parts.netloc}{path}"


class EventService:
    def __init__(
        self,
        address: str,
        page_size: int,
        retries: int,
        timeout_s: float,
        say: Callable[[str], None],
    ) -> None:
        self.address, self.say = service_address(address), say
        self.retries, self.timeout_s = retries, timeout_s
        self.limit: int | None = page_size  # None once the service has refused to page
        self.events: dict[str, Event] = {}
        self.requests = 0

    def fetch(self, query: Mapping[str, Any], start: datetime, end: datetime) -> None:
        """Add a span of time to `events`: by pages, or where that fails, in halves."""
        try:
            span: _Span | None = _Span(start, end)
            while span:
                span = self._pages(query, span)
        except _TooLargeError as error:
            if end - start < 2 * _SECOND:
                raise InputError(f"{self.address}: refuses even one second: {error}") from None
            # Both ends are inclusive, and an event on the seam is kept once.
            middle = (start + (end - start) / 2).replace(microsecond=0)
            self.fetch(query, start, middle)
            self.fetch(query, middle, end)

    def _pages(self, query: Mapping[str, Any], span: _Span) -> _Span | None:
        """Page through a span. Gives the part of it to ask for anew, unless its end is sure.

        A short page is no end, since a service may cap its pages. Nor is every empty one: a
        service that fails, or takes no offset, may give nothing or the same events again.
        """
        seen: dict[str, Event] = {}
        was_full = False
        while True:
            if seen:
                reply, page = self._page(query, span, len(seen) + 1)
            else:
                reply, page = self._first_page(query, span)
            if page.keys() <= seen.keys():
                break
            was_full = len(page) == self.limit
            seen |= page
            self.events |= page
            if len(self.events) > MAX_EVENTS:
                raise InputError(
                    f"{self.address}: gives more than the limit of {MAX_EVENTS:,} events"
                )
            self.say(f"{len(self.events):,} events so far")
        if not seen or (reply.status == _NO_DATA and not was_full):
            return None
        rest = _rest_of(span, seen.values())
        if not rest and was_full and reply.status != _NO_DATA:
            raise _TooLargeError("it gives no page after the first")
        return rest

    def _first_page(self, query: Mapping[str, Any], span: _Span) -> tuple[Reply, dict[str, Event]]:
        """One that is empty is asked for again, if it cannot be or may not be."""
        for attempt in range(self.retries + 1):
            reply, page = self._page(query, span, 1)
            is_blank = reply.status == 200 and not reply.text.strip()
            in_doubt = span.has_event or (attempt == 0 and (is_blank or reply.status == 404))
            if page or not in_doubt or attempt == self.retries:
                break
            self._wait(f"HTTP {reply.status} with no event", _wait_s(attempt))
        if span.has_event and not page:
            raise ConnectionError(
                f"{self.address}: stopped after {len(self.events):,} events: it answers HTTP "
                f"{reply.status} with none for {span}, where it gave one before; try again later"
            )
        if is_blank:
            message = f"{self.address}: sent an empty reply for {span}, so events may be missing"
            warnings.warn(message, HazardWarning, stacklevel=2)
        return reply, page

    def _page(
        self, query: Mapping[str, Any], span: _Span, offset: int
    ) -> tuple[Reply, dict[str, Event]]:
        """The events by their names, with the page made as small as the service needs."""
        times = {"starttime": _stamp(span.start), "endtime": _stamp(span.end)}
        query = {**query, **times, "orderby": "time-asc"}
        is_long = span.end - span.start > _DAY
        while True:
            paging = {"limit": self.limit, "offset": offset} if self.limit else {}
            can_halve = (self.limit or 1) > 1
            reply = self._get("query", {**query, **paging}, can_shrink=can_halve or is_long)
            if _is_too_large(reply):
                # It may be the page that is too large, or the whole result.
                if not can_halve or _is_too_large(
                    self._get("query", {**query, "limit": 1}, can_shrink=is_long)
                ):
                    raise _TooLargeError(reply.cause)
                self.limit = (self.limit or 2) // 2
                self.say(f"{reply.cause}; asking for {self.limit:,} events at a time")
            elif (
                reply.status == 400 and paging and re.search("(?i)limit|offset", _complaint(reply))
            ):
                self.limit = None
            else:
                return reply, {event["id"] or repr(event): event for event in self._events(reply)}

    def _events(self, reply: Reply) -> list[Event]:
        if reply.status == 200:
            return list(events_in(reply.text, self.address)) if reply.text.strip() else []
        # A 404 is the specification's other way to say "no data", and also a wrong address.
        if reply.status == _NO_DATA or (reply.status == 404 and self._is_there()):
            return []
        cause = "is not an FDSN event service" if reply.status == 404 else "refused the request"
        raise InputError(f"{self.address}: {cause} ({reply.cause})")

    def _is_there(self) -> bool:
        return bool(self.events) or self._get("version", {}).status == 200

    def _get(self, method: str, query: Mapping[str, Any], *, can_shrink: bool = False) -> Reply:
        """A request that the gateway gave up on is not repeated, if a smaller one can be made."""
        url = f"{self.address}/{method}?{urlencode(query, safe=':')}".removesuffix("?")
        self.requests += 1
        if self.requests > _MOST_REQUESTS:
            raise InputError(
                f"{self.address}: needs over {_MOST_REQUESTS:,} requests; ask for less"
            )
        for attempt in range(self.retries + 1):
            wait_s, reply = _wait_s(attempt), None
            try:
                reply = ask(url, self.address, self.timeout_s)
                if reply.status not in _PASSING:
                    return reply
                cause, wait_s = reply.cause, max(wait_s, seconds_to_wait(reply.retry_after))
            except (OSError, http.client.HTTPException) as error:
                cause = str(getattr(error, "reason", error)) or type(error).__name__
            if wait_s > _LONGEST_WAIT_S:
                raise ConnectionError(
                    f"{self.address}: asks for a wait of {wait_s:,.0f} s: {cause}"
                )
            if can_shrink and reply and reply.status == _TOO_SLOW:
                time.sleep(wait_s)
                return reply
            if attempt < self.retries:
                self._wait(cause, wait_s)
        raise ConnectionError(f"{self.address}: gave up after {self.retries + 1} tries: {cause}")

    def _wait(self, cause: str, wait_s: float) -> None:
        self.say(f"{cause}; trying again in {wait_s:.3g} s")
        time.sleep(wait_s)


def _rest_of(span: _Span, events: Iterable[Event]) -> _Span | None:
    """From just short of the last of these events, if they are in order and that is less."""
    stated = pd.to_datetime(
        [e["time"] for e in events], errors="coerce", utc=True, format="ISO8601"
    )
    times = stated.dropna().floor("s")
    if times.empty or not span.start - _SECOND <= times[-1] <= span.end:
        return None
    last = times[-1].to_pydatetime()
    if times.is_monotonic_increasing and last - _SECOND > span.start:
        return _Span(last - _SECOND, span.end, has_event=True)
    # Some services give the newest first, whatever is asked.
    if (
        not times.is_monotonic_increasing
        and times.is_monotonic_decreasing
        and last + _SECOND < span.end
    ):
        return _Span(span.start, last + _SECOND, has_event=True)
    return None


def _wait_s(attempt: int) -> float:
    return min(FIRST_WAIT_S * 2.0**attempt, _LONGEST_WAIT_S)


def _complaint(reply: Reply) -> str:
    """An error's text goes on to repeat the request."""
    return re.split(r"Usage details|Request:\s*\n", reply.text)[0]


def _is_too_large(reply: Reply) -> bool:
    # The specification has 413. The USGS answers 400, "exceeds search limit".
    said = re.search("(?i)exceed|too (many|large|much)|maximum", _complaint(reply)[:2000])
    return reply.status in (413, _TOO_SLOW) or (reply.status == 400 and bool(said))


def _stamp(when: datetime) -> str:
    return when.replace(tzinfo=None).isoformat()
