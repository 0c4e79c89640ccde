#!/usr/bin/env python3
"""A cafd client that needs only the standard library. Copy it into your project.

    with Lease("my radio", min_channels=1) as lease:
        while transmitting:
            segments = lease.usable(time.monotonic())

Times are those of time.monotonic(). Run as a program, it prints each change.
"""

from __future__ import annotations

import contextlib
import http.client
import json
import os
import sys
import threading
import time
import urllib.error
import urllib.request
import uuid
from datetime import datetime, timezone
from typing import NamedTuple, TypedDict, cast

SILENCE = 1.0  # seconds for which the daemon, which speaks four times in one, may go unheard
RETRY = 0.2
DRIFT = 100e-6  # between two crystals
ENDED = ("released", "expired", "dropped", "blocked")
NETWORK_ERRORS = (OSError, ValueError, http.client.HTTPException)


class Segment(NamedTuple):
    channel: int
    low_hz: int
    high_hz: int


class Quiet(TypedDict):
    epoch: str
    frame_seconds: float
    quiet_seconds: float


class Grant(TypedDict):
    id: str
    state: str
    version: int
    segments: list[dict[str, int]]
    effective_at: str
    lease_seconds: float
    quiet: Quiet
    reason: str


class RefusedError(Exception):
    """The daemon said no: 409 is blocked, and 410 a grant that has ended."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def _unix(text: str) -> float:
    whole, _, fraction = text.rstrip("Z").partition(".")
    return datetime.fromisoformat(whole).replace(tzinfo=timezone.utc).timestamp() + float(f"0.{fraction}0")


def _overlap(a: list[Segment], b: list[Segment]) -> list[Segment]:
    common = (Segment(s.channel, max(s.low_hz, t.low_hz), min(s.high_hz, t.high_hz)) for s in a for t in b)
    return [s for s in common if s.low_hz < s.high_hz]


class Lease:
    """A grant that renews itself, and has no segments whenever it is in doubt."""

    def __init__(
        self,
        name: str,
        url: str = "",
        token: str = "",
        min_channels: float = 0,
        max_channels: float = 0,
        span_hz: int = 0,
    ) -> None:
        url = url or os.environ.get("CAFD_URL") or "127.0.0.1:8722"
        self._url = (url if "://" in url else f"http://{url}").rstrip("/")
        self._token = token or os.environ.get("CAFD_TOKEN", "")
        self._lock = threading.RLock()
        self._over = threading.Event()
        self.ended = ""  # why, once it has
        # The daemon's clock less ours, its doubt, and when that was measured.
        self._offset, self._doubt, self._measured = 0.0, float("inf"), 0.0
        for _ in range(3):
            self._read_clock()

        body = {"name": name, "min_channels": min_channels, "max_channels": max_channels, "span_hz": span_hz}
        key, sent = str(uuid.uuid4()), time.monotonic()
        try:
            self.grant = self._post("/v1/grants", json.dumps(body).encode(), key)
        except NETWORK_ERRORS:  # with the same key, a lost answer costs no second grant
            self.grant = self._post("/v1/grants", json.dumps(body).encode(), key)
        self._path = f"/v1/grants/{self.grant['id']}"
        self._lease = self.grant["lease_seconds"]
        self._deadline, self._heard = sent + self._lease, time.monotonic()
        self._carried: list[Segment] = []
        for task in (self._follow, self._renew):
            threading.Thread(target=task, daemon=True).start()

    def segments(self, at: float) -> list[Segment]:
        """What to be tuned to at a time. Quiet periods still apply."""
        with self._lock:
            if self.ended or at >= min(self._deadline, self._heard + SILENCE):
                return []
            if at < _unix(self.grant["effective_at"]) - self._offset + self._doubt_at(at):
                return list(self._carried)
            return [Segment(s["channel"], s["low_hz"], s["high_hz"]) for s in self.grant["segments"]]

    def quiet(self, after: float) -> tuple[float, float]:
        """The first quiet period that ends after a time, widened by the doubt about the clocks."""
        with self._lock:
            schedule, doubt = self.grant["quiet"], self._doubt_at(after)
            if not schedule["quiet_seconds"]:
                return float("inf"), float("inf")
            frame = schedule["frame_seconds"]
            end = after + frame - (after - (_unix(schedule["epoch"]) - self._offset + doubt)) % frame
            return end - schedule["quiet_seconds"] - 2 * doubt, end

    def usable(self, at: float) -> list[Segment]:
        """What may be transmitted on at a time."""
        return self.segments(at) if at < self.quiet(at)[0] else []

    def close(self) -> None:
        """Gives the grant back. Stop transmitting first."""
        held = not self.ended
        self._end("the lease is closed")
        if held:
            with contextlib.suppress(RefusedError, *NETWORK_ERRORS):  # then it expires by itself
                self._open("DELETE", self._path).close()

    def __enter__(self) -> Lease:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(
        self, method: str, path: str, body: bytes | None = None, key: str = "", timeout: float = SILENCE
    ) -> http.client.HTTPResponse:
        headers = {"Content-Type": "application/json", "Idempotency-Key": key}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        request = urllib.request.Request(self._url + path, body, headers, method=method)
        try:
            return cast(http.client.HTTPResponse, urllib.request.urlopen(request, timeout=timeout))
        except urllib.error.HTTPError as refusal:
            with refusal:
                raise RefusedError(refusal.code, json.load(refusal)["error"]) from None

    def _post(self, path: str, body: bytes = b"", key: str = "") -> Grant:
        with self._open("POST", path, body, key, timeout=5) as response:
            return cast(Grant, json.load(response))

    def _doubt_at(self, at: float) -> float:
        return self._doubt + DRIFT * abs(at - self._measured)

    def _read_clock(self) -> None:
        sent = time.monotonic()
        with self._open("GET", "/v1/time", timeout=5) as response:
            doubt = (time.monotonic() - sent) / 2
            offset = _unix(json.load(response)["time"]) - sent - doubt
        with self._lock:
            old = self._doubt_at(sent)
            if doubt <= old or abs(offset - self._offset) > doubt + old:  # better, or a clock was stepped
                self._offset, self._doubt, self._measured = offset, doubt, sent

    def _end(self, reason: str) -> None:
        with self._lock:
            self.ended = self.ended or reason
        self._over.set()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, RefusedError) and error.status in (404, 410):
            self._end(str(error))

    def _accept(self, grant: Grant) -> None:
        if grant["state"] in ENDED:
            self._end(grant["reason"])
        elif grant["version"] >= self.grant["version"]:
            # What a missed version took away may be someone else's until the frame starts.
            before = self.segments(time.monotonic()) if grant["version"] <= self.grant["version"] + 1 else []
            self.grant = grant
            self._carried = _overlap(before, [Segment(s["channel"], s["low_hz"], s["high_hz"]) for s in grant["segments"]])

    def _follow(self) -> None:
        while not self._over.is_set():
            try:
                with self._open("GET", f"/v1/events?grant={self.grant['id']}") as stream:
                    for line in stream:
                        with self._lock:
                            if line.startswith(b"data: "):
                                self._accept(json.loads(line[len(b"data: ") :])["grant"])
                            if line.startswith((b"data: ", b":")):
                                self._heard = time.monotonic()
                            if self.ended:
                                return
            except (RefusedError, *NETWORK_ERRORS) as error:
                self._fail(error)
            with self._lock:
                self._heard = float("-inf")
            self._over.wait(RETRY)

    def _renew(self) -> None:
        wait = min(self._lease / 3, 3)
        while not self._over.wait(wait):
            sent = time.monotonic()
            try:
                grant = self._post(f"{self._path}/heartbeat")
                with self._lock:
                    self._lease, self.grant["quiet"] = grant["lease_seconds"], grant["quiet"]
                    self._deadline = sent + self._lease
                self._read_clock()
                wait = min(self._lease / 3, 3)
            except (RefusedError, *NETWORK_ERRORS) as error:
                self._fail(error)
                wait = min(self._lease / 6, RETRY)
                if sent > self._deadline + self._lease:  # until then, a restarting daemon may have kept it
                    self._end(f"the lease has run out: {error}")


def main() -> str | None:
    try:
        with Lease(sys.argv[1] if len(sys.argv) > 1 else "python") as lease:
            shown = None
            while not lease.ended:
                if (segments := lease.segments(time.monotonic())) != shown:
                    print(" ".join(f"{s.low_hz}-{s.high_hz}" for s in segments) or "silent", flush=True)
                    shown = segments
                time.sleep(0.01)
            return lease.ended
    except KeyboardInterrupt:
        return None
    except RefusedError as error:
        return str(error)
    except OSError as error:
        return f"cannot reach the daemon ({error}); start it with cafd run, or set CAFD_URL"


if __name__ == "__main__":
    sys.exit(main())
