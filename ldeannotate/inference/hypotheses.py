"""The one ordered list of what is tried when a layout and its netlist do not simply match.

Each hypothesis first looks at the faults that are there, and makes a trial match only if it could
repair them. All trials of a design share one `Budget`. A hypothesis that is adopted holds for those
after it.
"""

from ..match.prospects import labels_may_be_wrong
from ..match.readings import NetlistReading, is_plain
from .bare_models import take_devices_from_gates
from .coils import join_coils, suspect_coils
from .finger_widths import suspect_w_per_finger
from .other_tops import suspect_a_bench, try_other_cells
from .search import Hypothesis, MatchSearch


def _try(search: MatchSearch, reading: NetlistReading) -> None:
    if search.is_promising(reading):
        search.adopt_if_better(reading)


def read_resistors_the_other_way(search: MatchSearch) -> None:
    """Resistors with a plain value may be an extractor's wires, or parts of the design."""
    parts = search.best.faulty_parts
    if any(is_plain(part.found.flat.resistors[2]).any() for part in parts):
        join = not search.best.reading.plain_resistors_join
        _try(search, search.reading._replace(plain_resistors_join=join))


def read_links_the_other_way(search: MatchSearch) -> None:
    """Short poly resistors may be tie cells' links, where the layout marks any."""
    parts = [part.found for part in search.best.faulty_parts if part.found.circuits.may_have_links]
    if parts and not search.best.reading.links_join:
        _try(search, search.reading._replace(links_join=True))
    elif any(found.has_fault_at_a_resistor for found in parts):
        # The links then show as shorts, which the match excuses but a preview would count.
        search.adopt_if_better(search.reading._replace(links_join=False))


def read_copies_the_other_way(search: MatchSearch) -> None:
    """A call with m=2 may be drawn twice, or once with wider transistors."""
    if any(part.found.flat.has_multiplied_calls for part in search.best.faulty_parts):
        _try(search, search.reading._replace(share_copies=not search.best.reading.share_copies))


def read_repeated_labels_alike(search: MatchSearch) -> None:
    """The layout's nets with one label may all be separate nets, or all be one."""
    for join in (False, True):
        if any(part.found.circuits.repeated_labels for part in search.best.faulty_parts):
            _try(search, search.reading._replace(join_labels=join))


def keep_stacks_apart(search: MatchSearch) -> None:
    """Duplicates of a series stack may look alike on one side only."""
    if any(part.found.has_fault_at_a_stack for part in search.best.faulty_parts):
        _try(search, search.reading._replace(merge_stacks=False))


def ignore_labels(search: MatchSearch) -> None:
    """The top cell's labels may lie on the wrong nets."""
    top = search.best.parts[0].found
    if top.missing and labels_may_be_wrong(top):
        search.adopt_if_better(search.reading._replace(use_labels=False))


HYPOTHESES: tuple[Hypothesis, ...] = (
    # This one needs no faults to go by, so it comes before the first match.
    take_devices_from_gates,
    # These are adopted if they match more transistors.
    read_resistors_the_other_way,
    read_links_the_other_way,
    read_copies_the_other_way,
    read_repeated_labels_alike,
    keep_stacks_apart,
    join_coils,
    ignore_labels,
    # These could hide a real fault, so they only tell the user what would repair it.
    suspect_coils,
    suspect_w_per_finger,
    # These ask whether the two tops belong together at all.
    try_other_cells,
    suspect_a_bench,
)
