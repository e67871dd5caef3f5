"""An assumed effect on one type of transistor, as shifts that a run adds to the layout's."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..annotation.design import MatchedDesign
from ..annotation.values import Draw
from ..base.arrays import Bools, group_mean
from ..deck.schema import Device
from ..models.assumptions import ASSUMABLE, TYPES, Assumption, assumed_sections, lacks
from ..models.cases import combined
from ..models.effects import evaluate
from ..models.table import only_with

_MOST_SHIFT, _MOST_MOBILITY_CHANGE = 0.25, 0.7
"""No run moves a threshold by more volts than this, or a mobility by a larger share."""
_NO_STRENGTH = 1e-9
"""A shift of less than this share of those is only rounding."""


class Probe:
    def __init__(self, designs: Sequence[MatchedDesign], name: str, kind: str) -> None:
        """Probe the `name` that `--assume` takes, on the `kind` "nmos" or "pmos".

        `designs` are the blocks of the layout that the bench simulates, the main one first.
        """
        self.main, self.name, self.kind = designs[0], name, kind
        self.unit = ASSUMABLE[name].unit
        draws = (self.draw(self.unit, design) for design in designs)
        strengths = [
            np.maximum(np.abs(dvth) / _MOST_SHIFT, np.abs(mobility - 1) / _MOST_MOBILITY_CHANGE)
            for dvth, mobility in draws
        ]
        self.moved: Bools = strengths[0] > _NO_STRENGTH
        """By instance of the main design: whether the assumption changes it."""
        self.moves_other_blocks = any((each > _NO_STRENGTH).any() for each in strengths[1:])
        self.acts = bool(self.moved.any()) or self.moves_other_blocks
        strongest = max(each.max(initial=_NO_STRENGTH) for each in strengths)
        self.reach = float(f"{min(ASSUMABLE[name].most, self.unit / strongest):.2g}")
        """The largest value that is simulated."""

    def title(self, value: float) -> str:
        return f"with {Assumption(self.name, value, self.kind)} assumed"

    def draw(self, value: float, design: MatchedDesign) -> Draw:
        """Return what `--assume` with this value would add to each instance of a design."""
        deck, rewrite = design.deck, design.rewrite
        devices = {name: only_with(device) for name, device in deck.devices.items()}
        for name, device in deck.devices.items():
            if is_open(device, self.name, self.kind):
                sections = assumed_sections(deck, device, [Assumption(self.name, value)])
                devices[name] = devices[name].replace(**sections)
        (cases, case, _), fingers = rewrite.effects, rewrite.fingers
        parts = evaluate(deck.replace(devices=devices), cases, strict=False)
        total, size = combined(parts.values(), len(cases.row)), rewrite.flat.instances
        dvth, change = (
            np.nan_to_num(group_mean(fingers.instance, each[case], fingers.width, size))
            for each in (total.dvth, total.mobility - 1)
        )
        return Draw(dvth, 1 + change)

    def draw_on(self, value: float, instances: Bools) -> Draw:
        """Return the same for only some instances of the main design."""
        dvth, mobility = self.draw(value, self.main)
        return Draw(np.where(instances, dvth, 0.0), np.where(instances, mobility, 1.0))


def is_open(device: Device, name: str, kind: str) -> bool:
    """Return whether the device is of this type, and neither has nor assumes this coefficient."""
    effect, coefficient = ASSUMABLE[name][:2]
    model = getattr(device, effect)
    is_left_out = model and model.assumed and not (model.bins or getattr(model, coefficient))
    return device.type == kind and bool(lacks(device, effect) or is_left_out)


def probes_of(designs: Sequence[MatchedDesign]) -> Iterator[Probe]:
    """Yield a probe for each assumption and type that could act on some transistor."""
    devices = [d for each in designs for _, d, _ in each.rewrite.effects.cases.by_device(each.deck)]
    for name, assumable in ASSUMABLE.items():
        # An assumed stress is defined by the deck's default geometry.
        if designs[0].deck.drawing or assumable.effect != "stress":
            kinds = (k for k in TYPES if any(is_open(device, name, k) for device in devices))
            yield from (Probe(designs, name, kind) for kind in kinds)
