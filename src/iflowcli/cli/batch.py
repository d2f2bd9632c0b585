"""What compress, decompress and test have in common: from options to jobs, and from jobs to an exit code."""

import gc
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import click

from iflowcli.archive.excerpts import Excerpt, excerpt_of
from iflowcli.cli import signals
from iflowcli.cli.file_lists import all_names
from iflowcli.cli.messages import escaped
from iflowcli.cli.report import Report, Verbosity, report_estimate
from iflowcli.cli.workers import run_locally, run_on_cluster
from iflowcli.codec.settings import Settings
from iflowcli.errors import FileError, InputError
from iflowcli.files.batch import Sized, sized_jobs
from iflowcli.files.job import Action, Job, Result
from iflowcli.files.kinds import Kinds, PassedOver
from iflowcli.files.large_folders import plan_as_needed
from iflowcli.files.planning import Selection
from iflowcli.models import registry
from iflowcli.models.torch_support import torch_device
from iflowcli.native.library import variant


@dataclass(frozen=True)
class Request:
    """A command's options, as given."""

    action: Action
    files: tuple[str, ...]
    recursive: bool
    files_from: str | None
    null: bool
    model: str
    threads: int
    backend: str | None
    device: str
    scheduler: str | None
    max_pixels: int
    as_json: bool
    quiet: bool
    verbose: bool
    output: str | None = None
    output_dir: Path | None = None
    stdout: bool = False
    force: bool = False
    skip_existing: bool = False
    remove: bool = False
    verify: bool = False
    best: bool = False
    fast: bool = False
    level: int | None = None
    exact: bool = True
    keep_name: bool = False
    all_formats: bool = False
    include: tuple[str, ...] = ()
    dry_run: bool = False
    to_format: str | None = None
    page: int | None = None
    crop: str | None = None

    @cached_property
    def sources(self) -> list[Path | None]:
        """None stands for standard input."""
        names = self.files if self.files or self.files_from is not None else ("-",)
        return [None if name == "-" else Path(name) for name in names]

    @property
    def to_stdout(self) -> bool:
        """Whether asked for, or implied by a pipe."""
        piped = None in self.sources and self.output is None and self.action != Action.TEST
        return self.stdout or self.output == "-" or piped

    @property
    def verbosity(self) -> Verbosity:
        """-q wins over -v."""
        if self.quiet:
            return Verbosity.QUIET
        return Verbosity.VERBOSE if self.verbose else Verbosity.NORMAL

    def settings(self) -> Settings:
        """Raises InputError for options that contradict each other."""
        return Settings(
            threads=self.threads,
            model=self.model,
            best=self.best,
            fast=self.fast,
            level=self.level,
            backend=self.backend,
            device=self.device,
            max_pixels=self.max_pixels,
            exact=self.exact,
        )


def run_request(request: Request) -> None:
    """Exits with 0 if every file went well, and otherwise 1."""
    request = replace(request, files=all_names(request.files, request.files_from, request.null))
    _check_usage(request)
    try:
        excerpt = excerpt_of(request.page, request.crop)
        kinds = Kinds.chosen(request.all_formats, request.include)
        settings = request.settings()
    except InputError as error:
        raise click.UsageError(escaped(error)) from None
    _check_terminals(request)
    # Whatever would fail for every file fails once, here.
    variant()
    model = None if settings.automatic else registry.by_name(request.model)
    uses_torch = settings.runtime().backend == "torch" or bool(model and model.uses_torch(settings.runtime()))
    if uses_torch and not request.scheduler:
        torch_device(request.device)

    # A large folder's jobs last to the end, so looking for garbage among them would only take time.
    gc.disable()
    try:
        files, items, passed_over = _plan(request, settings, kinds, excerpt)
    finally:
        gc.freeze()
        gc.enable()
    if request.dry_run:
        sys.exit(report_estimate(list(items), passed_over, request.as_json))
    chosen = model.name if model and request.action == Action.COMPRESS else None
    report = Report(request.action, files, request.verbosity, request.as_json, chosen)
    jobs = _jobs_to_run(items, report)
    results: Iterator[Result]
    if request.scheduler:
        results = run_on_cluster(jobs, request.scheduler, report.advance)
    else:
        results = run_locally(jobs, 1 if uses_torch or request.to_stdout else settings.thread_count, report.advance)
    try:
        for result in results:
            report.add(result)
    except BrokenPipeError:
        signals.end_on_closed_pipe()
    sys.exit(report.finish(passed_over))


def _jobs_to_run(items: Iterable[Job | Result], report: Report) -> Iterator[Sized]:
    """Reports what planning settled. A finished plan is gone through first, so that the bar knows its length."""

    def settle(result: Result) -> None:
        report.expect(0)
        report.add(result)

    def expected() -> Iterator[Sized]:
        for job, pixels in sized_jobs(items, settle):
            report.expect(pixels)
            yield job, pixels

    yield from list(expected()) if isinstance(items, list) else expected()


def _check_usage(request: Request) -> None:
    several = len(request.sources) > 1 or (request.recursive and any(map(os.path.isdir, request.files)))
    problems = (
        (
            sum([request.output is not None, request.output_dir is not None, request.stdout]) > 1,
            "choose one of -o, -c and --output-dir",
        ),
        (several and None in request.sources, "standard input cannot be combined with other files"),
        (
            several and request.output not in (None, "-"),
            "-o takes one input; use --output-dir for more",
        ),
        (request.output_dir and None in request.sources, "standard input has no name for --output-dir to use"),
        (request.to_stdout and request.as_json, "--json needs standard output, which the image is going to"),
        (
            request.scheduler and (request.to_stdout or None in request.sources),
            "--scheduler works on files, not on pipes",
        ),
        (request.dry_run and None in request.sources, "--dry-run works on files, not on pipes"),
        (request.force and request.skip_existing, "choose one of -f and --skip-existing"),
        (request.output == "" or "" in request.files, "a file name is empty"),
    )
    for present, message in problems:
        if present:
            raise click.UsageError(message)


def _check_terminals(request: Request) -> None:
    if None in request.sources and sys.stdin.isatty() and not request.force:
        raise FileError("standard input is a terminal; name a file, or see --help")
    if request.to_stdout and sys.stdout.isatty() and not request.force:
        raise FileError("standard output is a terminal; redirect it, or force binary output with -f")


def _plan(
    request: Request, settings: Settings, kinds: Kinds, excerpt: Excerpt | None
) -> tuple[int, Iterable[Job | Result], PassedOver]:
    """Counts the items too, and the images in folders that were passed over for their format."""
    template = Job(
        request.action, None, None, settings, request.force, request.verify, request.remove, request.keep_name
    )
    template = template._replace(suffix=f".{request.to_format}" if request.to_format else "", excerpt=excerpt)
    asking = sys.stdin.isatty() and sys.stderr.isatty() and not (request.quiet or request.dry_run)
    selection = Selection(
        request.recursive,
        None if request.output is None or request.to_stdout else Path(request.output),
        request.output_dir,
        request.skip_existing,
        kinds,
        to_stdout=request.to_stdout,
        confirm=_confirm if asking else None,
    )
    return *plan_as_needed(template, request.sources, selection), selection.passed_over


def _confirm(state: str) -> bool:
    return click.confirm(f"iflow: {escaped(state)}; replace it?", err=True)
