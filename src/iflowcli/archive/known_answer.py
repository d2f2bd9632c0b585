"""Proving that this build computes each model as releases do.

Verifying a new file only shows that a build agrees with itself. One whose arithmetic differs, by a compiler's flag or
its fault, would pass, and write files that no other can read. So it must also decode records that a release wrote.
"""

from functools import cache
from pathlib import Path

from iflowcli.archive.streams import split_records
from iflowcli.archive.unpack import check_record, open_record
from iflowcli.codec.settings import Settings
from iflowcli.container.record import Record
from iflowcli.errors import CorruptError, VerifyError, describe
from iflowcli.models import registry
from iflowcli.models.base import Model
from iflowcli.native.library import variant


def answer_path(name: str) -> Path:
    """Of a shipped model's known answer: a few tiny records, joined."""
    return Path(__file__).with_name("known_answers") / f"{name}.ifl"


def check_known_answers(record: Record, settings: Settings) -> None:
    """Raises VerifyError unless every model that the record uses gives its known answer. A process asks once."""
    offered = settings.named_models()
    segments = [segment for frame in record.frames for segment in frame.segments if not segment.is_copy]
    segments += [segment for jpeg in record.jpegs for segment in jpeg.segments]
    used = {reference for segment in segments for reference in (segment.model, segment.helper) if reference}
    plain = Settings(settings.threads, backend=settings.backend, device=settings.device).for_verifying()
    for reference in sorted(used):
        for name in _answered_by(registry.by_id(*reference, offered)):
            if not _gives_known_answer(name, plain, variant()):
                raise VerifyError(
                    f"was kept, since this build of iflow computes the model {name} wrongly, and no other could read "
                    "its files; build it again with the default compiler flags"
                )


def _answered_by(model: Model) -> list[str]:
    """A user's own weights run through the same code as the shipped models of their family."""
    if registry.shipped_number(model):
        return [model.name]
    return [name for name in registry.SHIPPED if type(registry.shipped(name)) is type(model)]


@cache
def _gives_known_answer(name: str, settings: Settings, simd_variant: int) -> bool:
    """The variant is only there to key the cache."""
    try:
        answer = answer_path(name).read_bytes()
    except OSError as error:
        raise VerifyError(f"was kept, since {answer_path(name)} is needed: {describe(error)}") from None
    try:
        for data in split_records(answer):
            check_record(open_record(data), settings)
    except CorruptError:
        return False
    return True
