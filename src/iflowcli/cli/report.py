"""Progress, a line for each file, and the summary."""

import sys
import time
from collections import Counter
from datetime import timedelta
from enum import IntEnum
from typing import Any

import click

from iflowcli.cli.messages import complain, input_name, print_json, say, shares, size
from iflowcli.files.job import Action, Job, Result
from iflowcli.files.kinds import PassedOver
from iflowcli.formats.table import TAKEN

_BAR_AFTER_SECONDS = 0.3  # quick runs show none, and never import tqdm
_CLOCK_FROM_SECONDS = 100  # a longer estimate is given as H:MM:SS


class Verbosity(IntEnum):
    """-q, neither, and -v."""

    QUIET = 0
    NORMAL = 1
    VERBOSE = 2


class Report:
    """`chosen` is the model that the user asked to compress with."""

    def __init__(self, action: Action, files: int, verbosity: Verbosity, as_json: bool, chosen: str | None) -> None:
        self.action, self.files = action, files
        self.files_planned = self.pixels_planned = 0
        self.verbosity, self.as_json, self.chosen = verbosity, as_json, chosen
        self.statuses = Counter[str]()
        self.input_bytes = self.output_bytes = 0
        self.pixels_done = 0.0
        self.started, self.wants_bar = time.monotonic(), verbosity > Verbosity.QUIET and sys.stderr.isatty()
        self.bar: Any = None

    def expect(self, pixels: int) -> None:
        """Counts a file that has been planned."""
        self.files_planned += 1
        self.pixels_planned += pixels

    @property
    def pixels(self) -> int:
        """In all, taking the files that are not planned yet to be like those that are."""
        return self.pixels_planned * self.files // max(self.files_planned, 1)

    def advance(self, pixels: float) -> None:
        """Moves the bar, which appears once the run has taken a while."""
        pixels = max(min(pixels, self.pixels - self.pixels_done), 0) if self.pixels else pixels
        self.pixels_done += pixels
        if self.bar is not None:
            self.bar.total = self.pixels or None
            self.bar.update(pixels)
        elif self.wants_bar and time.monotonic() - self.started > _BAR_AFTER_SECONDS:
            from tqdm import tqdm

            self.bar = tqdm(
                total=self.pixels or None,
                initial=self.pixels_done,
                unit="px",
                unit_scale=True,
                leave=False,
                miniters=0,  # so that the time moves on even when the count does not
                dynamic_ncols=True,
            )

    def add(self, result: Result) -> None:
        """Counts a file, and says what became of it."""
        self.statuses[result.status] += 1
        self.input_bytes += result.input_bytes
        self.output_bytes += result.output_bytes
        name = input_name(result.input)
        if self.as_json:
            print_json(_as_fields(result))
        if result.status == "failed":
            complain(f"{name}: {result.message}")
        elif result.status == "skipped":
            was_asked_for = result.output is not None  # by --skip-existing
            if self.verbosity >= (Verbosity.VERBOSE if was_asked_for else Verbosity.NORMAL):
                complain(f"{name}: skipped: {result.message}")
        elif self.verbosity:
            self._tell_success(name, result)
            for warning in result.warnings:
                complain(f"{name}: warning: {warning}")

    def _tell_success(self, name: str, result: Result) -> None:
        piped = result.output is None and self.action != Action.TEST
        is_verbose = self.verbosity == Verbosity.VERBOSE
        if is_verbose or (self.files == 1 and not self.as_json and not piped):
            outcome = ": ok"
            if self.action != Action.TEST:
                outcome = (
                    f" -> {result.output or 'standard output'}: {_change(result.input_bytes, result.output_bytes)}"
                )
            say(name + outcome + (f" [{shares(result.pixels_by_model)}]" if is_verbose else ""))
        if self.chosen and 2 * result.pixels_by_model.get(self.chosen, 0) < sum(result.pixels_by_model.values()):
            complain(f"{name}: {self.chosen} took under half of the pixels ({shares(result.pixels_by_model)})")

    def finish(self, passed_over: PassedOver) -> int:
        """Returns the exit code."""
        if self.bar is not None:
            self.bar.close()
        if self.files != 1 and self.verbosity:
            done = self.statuses["ok"]
            parts = [f"{_counted(done, 'file')} {self.action.name.lower()}ed"]
            parts += [_change(self.input_bytes, self.output_bytes)] if done and self.action != Action.TEST else []
            parts += [f"{self.statuses[status]} {status}" for status in ("skipped", "failed") if self.statuses[status]]
            say(", ".join(parts))
        if self.verbosity:
            _tell_passed_over(passed_over)
        return 1 if self.statuses["failed"] else 0


def report_estimate(items: list[Job | Result], passed_over: PassedOver, as_json: bool) -> int:
    """For --dry-run. Returns the exit code."""
    from iflowcli.files.estimate import estimate

    found = estimate([item for item in items if isinstance(item, Job)])
    failures = [item for item in (*items, *found.failures) if isinstance(item, Result) and item.status == "failed"]
    for failure in failures:
        complain(f"{input_name(failure.input)}: {failure.message}")
    if as_json:
        print_json({key: value for key, value in found._asdict().items() if key != "failures"})
    elif found.input_bytes:
        is_long = found.seconds >= _CLOCK_FROM_SECONDS
        wait = str(timedelta(seconds=round(found.seconds))) if is_long else f"{found.seconds:.1f} s"
        change = _change(found.input_bytes, found.output_bytes)
        click.echo(f"estimate for {_counted(found.files, 'file')}, from {found.sampled}: {change} in {wait}")
    else:
        click.echo("nothing to compress")
    _tell_passed_over(passed_over)
    return int(bool(failures))


def _tell_passed_over(passed_over: PassedOver) -> None:
    if count := passed_over.files.total():
        kinds = ", ".join(dict.fromkeys(kind.word for kind in TAKEN if passed_over.files[kind]))
        images = f"{_counted(count, 'other image')} ({kinds}; {size(passed_over.size)})"
        say(f"{images} passed over; {passed_over.option} takes them")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _change(before: int, after: int) -> str:
    return f"{size(before)} -> {size(after)} ({after / max(before, 1):.1%})"


def _as_fields(result: Result) -> dict[str, Any]:
    paths = {
        key: None if path is None else str(path) for key, path in (("input", result.input), ("output", result.output))
    }
    return {**vars(result), **paths}
