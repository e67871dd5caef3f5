"""The `fit` commands: fit one effect's coefficients, and write them as a new deck."""

from ..calibrate.driver import run_fits
from ..calibrate.effects import lde, rounding, sige, variability, wells
from ..calibrate.request import FitRequest
from ..calibrate.sheet import Sheet
from ..modelset.models import ModelSet
from ..options import Options

_PLANS = {
    "lde": lde.plan,
    "wells": wells.plan,
    "sige": sige.plan,
    "rounding": rounding.plan,
    "variability": variability.plan,
}


def fit_effect(effect: str, request: FitRequest, options: Options) -> str:
    """Run the command `fit EFFECT`, and return what there is to say."""
    sheet = Sheet(request.table) if request.table else None
    plan = _PLANS[effect](sheet, ModelSet.of_deck(request.rules, options), request)
    flags = {
        "--section": options.section,
        "--patched-dir": options.patched_dir,
        "--vdd": request.vdd,
    }
    for flag, value in flags.items():
        if value:
            plan.models.require_library(flag, "--models" if sheet else "--models or --pdk")
    said = run_fits(plan, sheet, request)
    plan.models.write_patched_copies()
    return said
