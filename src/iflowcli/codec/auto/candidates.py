"""Encoder's choice: the ways of coding a frame that `auto` knows, quickest first."""

from collections.abc import Callable
from typing import NamedTuple

from iflowcli.codec.auto.look import Verdict
from iflowcli.codec.auto.scene import Scene
from iflowcli.codec.plan import Job, Plan, cover, takes
from iflowcli.codec.settings import DEFAULT_LEVEL, FAST_LEVEL
from iflowcli.codec.tiling import tile
from iflowcli.container.record import Groups
from iflowcli.models.base import Model
from iflowcli.models.registry import shipped
from iflowcli.picture import Rect

# What each compression level will wait for one byte less. The last codes the strongest model beside this choice.
_NANOSECONDS_FOR_A_BYTE = {
    1: 1_000,
    2: 1_100,
    3: 1_700,
    4: 6_000,
    5: 50_000,
    6: 110_000,
    7: 220_000,
    8: 800_000,
    9: 50_000,
}
_BUSY_PIXELS = 1 << 19
_MOSTLY_REPEATS = 70  # in a hundred patches
_MANY_RAMPS, _MOSTLY_RAMPS = 15, 50  # in a hundred pixels
_BUSY_PHOTOGRAPH = 5 << 16  # pixels; its halves have little to learn from each other
_STACK_SEGMENT_PIXELS = 1 << 20  # a stack may be larger than memory, and these models take some for each pixel
_SENSOR_FROM, _THOROUGH_FROM = 3, 7  # compression levels
_FEW_COLOURS = 16  # a palette of no more is left to `graphics`


def plan_with(model: Model, scene: Scene, area: Rect) -> Plan:
    """Alpha beside colour is mostly flat, so it goes to `graphics` where the model would code it apart."""
    if model.takes_alpha or len(scene.reduction.varying()) == 1:
        return cover(area, Groups.ALL, model)
    is_second_band = model.takes_planes and scene.is_grey_stack
    is_flat = not is_second_band and takes(shipped("graphics"), scene.reduction, Groups.ALPHA)
    alpha_model = shipped("graphics") if is_flat else model
    return cover(area, Groups.COLOUR, model) + cover(area, Groups.ALPHA, alpha_model)


def _is_busy(scene: Scene) -> bool:
    if scene.has_palette or scene.area.area < _BUSY_PHOTOGRAPH or scene.marks.ramps >= _MOSTLY_RAMPS:
        return False
    if scene.look.repeated >= _MOSTLY_REPEATS:
        return False  # as in a map of tiles, each of which both halves would pay for
    return scene.look.changing >= _BUSY_PIXELS or (scene.verdict == Verdict.PHOTO and scene.level <= DEFAULT_LEVEL)


def _whole(model: Model, scene: Scene) -> Plan:
    """Halving an image costs what each half could learn from the other, so it is only done where there is much work."""
    plan = plan_with(model, scene, scene.area)
    if not model.finds_repeats:
        return plan
    tiling = model.tiling._replace(pair_from=0) if _is_busy(scene) else model.tiling
    if scene.stacking:
        tiling = tiling._replace(pixels=min(tiling.pixels, _STACK_SEGMENT_PIXELS))
    rects = tile(scene.area, tiling)
    return [Job(rect, plan[0].groups, model) for rect in rects] + [job for job in plan if job.groups != plan[0].groups]


def _in_chains(model: Model, scene: Scene) -> Plan:
    plan = plan_with(model, scene, scene.area)
    plan = scene.stacking.chained(plan) if scene.stacking else plan
    return [job._replace(is_thorough=scene.level >= _THOROUGH_FROM) for job in plan]


def _with_insets(model: Model, scene: Scene) -> Plan:
    inner = shipped("lean" if scene.has_marked_colours else "photo")
    base = [job._replace(covered=scene.insets) for job in _whole(model, scene)]
    return base + [job for inset in scene.insets for job in plan_with(inner, scene, inset)]


def _on_jpeg_grid(model: Model, scene: Scene) -> Plan:
    """Seams run between units, since a block that is cut in two is paid for twice."""
    left, top = scene.jpeg_grid or (0, 0)
    tiles = tile(Rect(-left, -top, scene.area.width + left, scene.area.height + top), model.tiling)
    colour = [Job(scene.area.overlap(rect), Groups.COLOUR, model) for rect in tiles]
    if Groups.ALPHA in scene.reduction.varying():
        return colour + cover(scene.area, Groups.ALPHA, shipped("graphics"))
    return [job._replace(groups=Groups.ALL) for job in colour]


class Pace(NamedTuple):
    """Roughly the nanoseconds that a model takes with AVX2, each way. benchmarks/paces.py fits them."""

    pixel: int  # for each pixel of three channels
    changing: int  # and for each that is not flat
    byte: int  # for each byte that it writes, since what is hard to predict takes more steps
    sample: int = 0  # for each sample, where channels share no work

    def nanoseconds(self, scene: Scene, size: int) -> int:
        """For a frame that comes to `size` bytes. A pixel of one channel takes three fifths as long as of three."""
        pixels, channels = scene.area.area, scene.reduction.channels(Groups.COLOUR)
        in_colour = self.pixel * pixels + self.changing * min(scene.look.changing, pixels)
        return in_colour * (2 + channels) // 5 + self.sample * pixels * channels + self.byte * size


class Candidate(NamedTuple):
    """A shipped model, a cheap test of whether it is worth a trial, its speed, and how it would cover the frame."""

    name: str
    worth_trying: Callable[[Scene], bool]
    pace: Pace
    plan: Callable[[Model, Scene], Plan] = _whole
    yields_to_strongest: bool = False
    learns_slowly: bool = False  # so a trial shows little of what it can do
    unseen_saving: int = 0  # in a hundred of a trial's estimate, if all patches repeat: squares show no distant copy

    def plan_for(self, scene: Scene) -> Plan:
        """For the whole frame."""
        return self.plan(shipped(self.name), scene)

    def price(self, scene: Scene, size: int) -> int:
        """In nanoseconds: its time, and what the compression level would wait to save `size` bytes."""
        return self.pace.nanoseconds(scene, size) + size * _NANOSECONDS_FOR_A_BYTE[scene.level]


def _suits_fast(scene: Scene) -> bool:
    """`fast` cannot use a palette, and its header outweighs a tiny image."""
    return not scene.has_palette and not scene.is_tiny


def _must_be_fast(scene: Scene) -> bool:
    return scene.level == FAST_LEVEL and _suits_fast(scene)


def _fast_may_win(scene: Scene) -> bool:
    """It wins by its speed alone, which counts for nothing where every candidate is coded in full."""
    is_priced = not (scene.is_small or scene.animated)
    return _must_be_fast(scene) or (scene.level < DEFAULT_LEVEL and is_priced and _suits_fast(scene))


def _sensor_may_win(scene: Scene) -> bool:
    return scene.is_measurement and scene.level >= _SENSOR_FROM


def _may_be_photograph(scene: Scene) -> bool:
    """Where `sensor` is tried, it is nearly always the smaller."""
    if _sensor_may_win(scene):
        return False
    return not _must_be_fast(scene) and (scene.is_deep or (not scene.is_icon and scene.verdict != Verdict.GRAPHICS))


def _photo_may_win(scene: Scene) -> bool:
    """On marked colours it too wins by its speed alone."""
    is_speed_dear = scene.level < DEFAULT_LEVEL and not scene.is_small
    return _may_be_photograph(scene) and (is_speed_dear or not scene.has_marked_colours)


def _colours_may_win(scene: Scene) -> bool:
    """One channel shows its marks faintly, and is quick to try."""
    is_grey = scene.reduction.channels(Groups.COLOUR) == 1 and not (scene.is_small or scene.level == FAST_LEVEL)
    return _may_be_photograph(scene) and (scene.has_marked_colours or (is_grey and scene.marks.colour_bits > 0))


def _graphics_may_win(scene: Scene) -> bool:
    return not (_must_be_fast(scene) or scene.is_deep) and (
        scene.animated or scene.is_icon or scene.verdict != Verdict.PHOTO
    )


def _repeats_may_pay(scene: Scene) -> bool:
    if scene.level == FAST_LEVEL or scene.animated or scene.is_icon:
        return False
    if _sensor_may_win(scene) and scene.is_small and not scene.has_palette:
        # A trial would be the whole frame, so it takes a sign that this is more than noise.
        return scene.verdict != Verdict.PHOTO or scene.has_gaps or scene.is_planar
    if scene.samples.itemsize > 1 and not scene.has_palette:
        return True
    if scene.level < DEFAULT_LEVEL and scene.is_small:
        return False
    if scene.is_tiny:
        return scene.marks.ramps >= _MANY_RAMPS and not scene.has_palette
    if scene.has_palette:
        return scene.reduction.top(Groups.ALL) >= _FEW_COLOURS and scene.look.verdict != Verdict.GRAPHICS
    is_marked = scene.has_marked_colours or scene.marks.is_patterned or scene.marks.ramps >= _MANY_RAMPS
    return is_marked or scene.verdict != Verdict.PHOTO or scene.reduction.channels(Groups.COLOUR) == 1


def _lean_may_win(scene: Scene) -> bool:
    return not scene.is_deep and (_colours_may_win(scene) or _repeats_may_pay(scene))


def _full_may_win(scene: Scene) -> bool:
    """`lean` takes neither deep levels nor holes, and knows fewer kinds of ramp."""
    has_ramps = scene.level >= DEFAULT_LEVEL and scene.marks.ramps >= _MANY_RAMPS
    return ((scene.samples.itemsize > 1 and not scene.has_palette) or has_ramps) and _repeats_may_pay(scene)


FAST = Candidate("fast", _fast_may_win, Pace(15, 18, 16))
PHOTO = Candidate("photo", _photo_may_win, Pace(185, 0, 0))
SENSOR = Candidate("sensor", _sensor_may_win, Pace(0, 0, 0, sample=160), _in_chains)
LEAN = Candidate("lean", _lean_may_win, Pace(110, 500, 0), yields_to_strongest=True)
GRAPHICS = Candidate("graphics", _graphics_may_win, Pace(27, 180, 2500), _with_insets, unseen_saving=20)
FULL = Candidate("full", _full_may_win, Pace(250, 300, 2200), yields_to_strongest=True, learns_slowly=True)
CANDIDATES = (FAST, PHOTO, SENSOR, LEAN, GRAPHICS, FULL)
# Squares side by side would lose the grid, so this one has no trial.
FORMER_JPEG = Candidate(
    "blocks", lambda scene: scene.level > FAST_LEVEL and scene.jpeg_grid is not None, Pace(0, 0, 450), _on_jpeg_grid
)
STRONGEST = Candidate(
    "best-full",
    lambda scene: scene.reduction.top(Groups.ALL) >= _FEW_COLOURS or not scene.has_palette,
    Pace(900, 3500, 2200),
)
# The same with the large network, which learns as it codes. A trial would end before it had learnt much.
STRONGER = {PHOTO: Candidate("best", _photo_may_win, Pace(4000, 0, 0)), LEAN: STRONGEST, FULL: STRONGEST}
