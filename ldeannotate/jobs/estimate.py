"""The `estimate` job: values before there is a layout."""

from ..annotation import advice
from ..annotation.prelayout import estimated_fingers
from ..annotation.rewrite import Rewrite
from ..annotation.user_netlist import UserNetlist
from ..base.errors import InputError, listing
from ..base.files import StrPath
from ..base.log import Log, warning
from ..models.assumptions import about_assumptions, devices_in
from ..modelset.models import load_models
from ..modelset.output import link_models
from ..netlist.tops import named_subcircuit, outermost
from ..options import Options
from ..report.outcome import Outcome
from .annotate import Annotation


def estimate(
    netlist: StrPath, rules: StrPath, sc: float, options: Options, output: StrPath | None = None
) -> Annotation:
    models = load_models(rules, options, netlist, output)
    deck = models.deck
    if deck.drawing is None:
        raise InputError(
            f"deck {deck.name} has no 'drawing' section to estimate SA and SB from; add one"
        )
    spice = UserNetlist(models.project.netlist, deck, options, models.project.bench)
    devices = spice.elaborator.devices
    circuits = spice.circuits(
        [named_subcircuit(spice.document, options.subckt)]
        if options.subckt
        else outermost(spice.document, devices.models)
    )
    flats = [spice.flatten(circuit) for circuit in circuits if circuit.holds_transistors]
    rewrites = [
        Rewrite(flat, estimated_fingers(flat, deck, deck.drawing, sc), spice.profile, spice.style)
        for flat in flats
    ]
    log = models.log + Log(facts={"estimate": f"no layout, SC {sc:g} um"}) + spice.log()
    if unknown := [model for model in devices.models_used if model not in devices.models]:
        text = f"deck {deck.name} lacks {listing(unknown)}; those instance lines are unchanged"
        log += warning("unknown-model", text)
    links = link_models(models, rewrites, output)
    log = links.added_to(log)
    all_cases = [rewrite.effects.cases for rewrite in rewrites]
    log += about_assumptions(deck, options.assume, devices_in(deck, all_cases))
    log += advice.about_models(deck, all_cases)
    return Annotation(Outcome(deck, [], log), spice, rewrites, links)
