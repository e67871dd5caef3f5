"""The `rules import` job: a deck that holds the stress and well coefficients of model cards."""

from ..base.errors import counted
from ..calibrate.card_changes import card_changes
from ..calibrate.newdeck import write_deck
from ..deck.load import load_deck
from ..modelset.models import ModelSet
from ..options import Options
from ..simulate.coefficients import SWITCHES


def import_rules(rules: str, library: str, section: str | None, output: str) -> str:
    """Write the deck, and return what there is to say."""
    options = Options(models=library, section=section, apply="native")
    base = ModelSet.of_deck(rules, options)
    models = base.with_model_cards()
    changes, lines = card_changes(models, models.remarks), []
    for name, found in changes.items():
        effects = " and ".join(key.replace("_", " ") for key in SWITCHES if found[key])
        bins = counted(len(models.libraries[0].models[name].bins), "bin")
        lines.append(f"{name}: {effects or 'all coefficients are zero'} in {bins}")
    lines += [f"warning: {text}" for log in models.remarks.values() for text in log.warnings]
    lines += [f"warning: {name} is left as it is: {text}" for name, text in models.unread.items()]
    if (version := models.deck.simulation.version) != base.deck.simulation.version:
        lines.append(f"warning: set simulation.version to {version:g}, as in the model cards")
    write_deck(output, load_deck(rules), rules, changes, models.log.inputs)
    return "\n".join(lines)
