"""One top cell with all that is known about it, by gate and by transistor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array, Bools, Floats, Ints, group_mean, mix
from ..base.units import MICRON
from ..deck.effects import PAIRS
from ..deck.schema import Deck
from ..extract.stitch import Extraction
from ..layout.hierarchy import Hierarchy
from ..match.matcher import Match
from ..measurement.wells import WELL_DISTANCES
from ..models.cases import SOURCE_UNKNOWN, Cases, Shift, combined
from ..models.effects import has_coefficients, parts_of
from ..models.shifts import printed_gates
from ..models.table import EFFECTS
from ..models.well import NAMES
from .fingers import Evaluation, Fingers, evaluate_once
from .profile import Profile
from .rewrite import Rewrite, Style
from .sigmas import InstanceLines, instance_lines, transistor_sigmas

MEASURED = ("l", "w", *(name for pair in PAIRS.values() for name in pair), *NAMES)
SHARES = tuple(
    f"{kind}_{effect}"
    for effect in ("stress", "well_proximity", "nonmonotonic", "sige", "rounding")
    for kind in ("dvth", "mobility")
)
PRINTED = ("w_eq", "l_delay", "l_leakage")
COLUMNS = (
    *("cell", "instance", "device", "x", "y", *MEASURED, "dvth", "mobility", *SHARES),
    *("sigma_vth", "sigma_id", *PRINTED, *WELL_DISTANCES, "current_axis"),
)
"""The report's first columns. Scripts rely on their order, so any others go after the deck's."""


@dataclass(frozen=True, eq=False)
class Design:
    """Measured gates, with the models evaluated on each alone."""

    deck: Deck
    hierarchy: Hierarchy
    layout: Extraction

    @cached_property
    def instance(self) -> Ints:
        """The instance of each gate, or -1 for a gate that has none."""
        return np.full(self.layout.size, -1)

    @property
    def instance_names(self) -> Sequence[str]:
        return ()

    @cached_property
    def effects(self) -> Evaluation:
        """The effects on each gate."""
        return self._evaluated(self._gates_alone())

    def _gates_alone(self) -> Cases:
        layout, w = self.layout, self.layout.column("w")
        return Cases(layout.table, layout.row, w, w.copy(), np.full(len(w), SOURCE_UNKNOWN))

    def _evaluated(self, gates: Cases) -> Evaluation:
        # A sliver of poly over diffusion that no card claims must not stop the run.
        return evaluate_once(self.deck, gates, strict=False)

    @cached_property
    def total(self) -> Shift:
        """The sum of all effects on each gate."""
        cases, case, parts = self.effects
        return Shift(*(column[case] for column in combined(parts.values(), len(cases.row))))

    @cached_property
    def has_effects(self) -> Bools:
        """Whether the deck evaluates any effect on each device. A last entry stands for
        no device.
        """
        return has_coefficients(self.deck, *EFFECTS)

    def _sigmas(
        self, gate: Ints, owner: Ints, width: Floats, size: int, lines: InstanceLines | None = None
    ) -> Floats:
        fingers = self.effects._replace(case=self.effects.case[gate])
        return transistor_sigmas(self.deck, fingers, owner, width, size, lines)

    def _gate_sigmas(self) -> Floats:
        each = np.arange(self.layout.size)
        return self._sigmas(each, each, self.layout.column("w"), len(each))

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The report's `COLUMNS`, then the deck's own and any others, with one row per gate."""
        layout, size = self.layout, self.layout.size
        kind = layout.column("device")
        found = {name: layout.column(name) for name in (*MEASURED, *WELL_DISTANCES)}
        found["cell"] = np.full(size, layout.cell, object)
        found["instance"] = np.array([*self.instance_names, ""], object)[self.instance]
        found["device"] = np.array([*self.deck.devices, ""], object)[kind]
        found["x"], found["y"] = layout.centres()
        found["current_axis"] = np.array(["x", "y"], object)[layout.column("upright").astype(int)]
        found["dvth"], found["mobility"], _ = (np.where(kind >= 0, c, np.nan) for c in self.total)

        cases, case, parts = self.effects
        for effect in EFFECTS:
            has = has_coefficients(self.deck, effect)
            share = combined(parts_of(self.deck, effect, parts), len(cases.row))
            found[f"dvth_{effect}"] = np.where(has[kind], share.dvth[case], np.nan)
            found[f"mobility_{effect}"] = np.where(has[kind], share.mobility[case], np.nan)
        printed = np.full((3, len(cases.row)), np.nan)
        for _, device, own in cases.by_device(self.deck):
            if device.rounding:
                printed[:, own] = printed_gates(device, cases.take(own)).equivalent_sizes() / MICRON
        found |= dict(zip(PRINTED, printed[:, case], strict=True))

        found["sigma_vth"], _, found["sigma_id"] = self._gate_sigmas()
        if self.deck.assumed():
            sources = ["; ".join(each.assumed()) for each in self.deck.devices.values()]
            name = "_assumed" if "assumed" in self.deck.columns else "assumed"
            found[name] = np.array([*sources, ""], object)[kind]
        declared = {name: layout.column(name) for name in self.deck.column_names()}
        return {name: found.pop(name) for name in COLUMNS} | declared | found


@dataclass(frozen=True, eq=False)
class MatchedDesign(Design):
    """Gates that know their transistors. They are evaluated as their instance lines are
    simulated.
    """

    match: Match
    rewrite: Rewrite

    @classmethod
    def of(cls, design: Design, match: Match, profile: Profile, style: Style) -> "MatchedDesign":
        gate, instance, width, source_is_b = match.pairs
        layout = design.layout.with_devices(gate, match.flat.device[match.flat.card[instance]])
        (x, y), upright = layout.centres(gate), layout.column("upright", gate)
        along, line = np.where(upright, y, x), mix(np.where(upright, x, y), upright)
        source = source_is_b.astype(np.int64)
        fingers = Fingers(layout.table, layout.row[gate], instance, width, source, along, line)
        rewrite = Rewrite(match.flat, fingers, profile, style)
        return cls(design.deck, design.hierarchy, layout, match, rewrite)

    @cached_property
    def instance(self) -> Ints:
        found = np.full(self.layout.size, -1)
        found[self.match.pairs.gate] = self.match.pairs.instance
        return found

    @property
    def instance_names(self) -> Sequence[str]:
        return self.match.flat.instance_names

    @cached_property
    def effects(self) -> Evaluation:
        """The effects on each gate, as its instance line is simulated. A gate without one counts
        alone.
        """
        (cases, case, parts), gate = self.rewrite.effects, self.match.pairs.gate
        if (self.instance >= 0).all():
            by_gate = np.empty(self.layout.size, np.int64)
            by_gate[gate] = case
            return Evaluation(cases, by_gate, parts)
        gates = self._gates_alone()
        gates.w[gate], gates.bin_w[gate] = cases.w[case], cases.bin_w[case]
        gates.source[gate] = cases.source[case]
        return self._evaluated(gates)

    def by_instance(self, by_gate: Floats) -> Floats:
        """Return the mean over each instance's fingers, weighted by width, or NaN if it is
        unmatched.
        """
        gate, instance, width, _ = self.match.pairs
        return group_mean(instance, by_gate[gate], width, self.match.flat.instances)

    @cached_property
    def instance_sigmas(self) -> Floats:
        """The random mismatch of each instance, in the rows σVth, σβ/β and σId/Id."""
        flat = self.match.flat
        return self._sigmas(*self.match.pairs[:3], flat.instances, instance_lines(self.deck, flat))

    def _gate_sigmas(self) -> Floats:
        sigmas, matched = super()._gate_sigmas(), self.instance >= 0
        sigmas[:, matched] = self.instance_sigmas[:, self.instance[matched]]
        return sigmas
