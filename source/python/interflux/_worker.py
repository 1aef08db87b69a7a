"""Calls into the extension, which takes one at a time."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core
from ._functions import refuse_within_function

Outcome = TypeVar("Outcome")

# Held during each call that computes or communicates.
lock = threading.RLock()

SECONDS_BETWEEN_LOOKS = 0.1


class ProgressLine:
    """Shows where a long run stands, on standard error.

    A terminal or a notebook gets one line that is rewritten, and a log a new line now
    and then.
    """

    def __init__(self) -> None:
        self.in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self.start = time.monotonic()
        self.next_line = 0.5 if self.in_place else 2.0
        self.width = 0

    def __call__(self, text: str) -> None:
        seconds = time.monotonic() - self.start
        if seconds < self.next_line:
            return
        self.next_line = seconds + (0.25 if self.in_place else 10)
        line = f"Interflux: {text} ({seconds:.0f} s)"
        if self.in_place:
            self.width = max(self.width, len(line))
            print("\r" + line.ljust(self.width), end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self.width > 0:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)


def watched(
    work: Callable[[_core.Watch], Outcome], progress: bool | Callable[[str], Any]
) -> Outcome:
    """Do the work on another thread, while this one shows it and heeds Ctrl-C."""
    refuse_within_function()
    _core.start()
    watch = _core.Watch()
    done = threading.Event()
    outcomes: list[Outcome] = []
    errors: list[BaseException] = []

    def compute() -> None:
        try:
            with lock:
                outcomes.append(work(watch))
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    line = ProgressLine() if progress is True and sys.stderr else None
    show = progress if callable(progress) else line
    thread = threading.Thread(target=compute, name="Interflux")
    try:
        thread.start()
        while not done.wait(SECONDS_BETWEEN_LOOKS):
            if show and (text := watch.progress()):
                show(text)
    finally:
        watch.interrupt()
        if thread.is_alive():
            thread.join()
        if line:
            line.erase()
    if errors:
        raise errors.pop()
    return outcomes.pop()
