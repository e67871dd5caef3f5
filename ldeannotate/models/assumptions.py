"""What `--assume` means: a step from a deck that lacks an effect to a deck that has it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..base.errors import InputError, did_you_mean, listing
from ..base.log import Log, note
from ..base.units import MICRON, parse_number
from ..deck.effects import Effect, Stress, WellProximity
from ..deck.schema import Deck, Device
from .cases import Cases
from .shifts import card_sign
from .table import EFFECTS

TYPES = ("nmos", "pmos")
_MILLIVOLT, _PERCENT = 1e-3, 1e-2


class Assumable(NamedTuple):
    """A size of an effect that the user can assume."""

    effect: str
    coefficient: str
    """The setting of the effect's section that it decides."""
    unit: float
    """The value that a sensitivity is given for: 1 mV in volts, or 1% as a fraction."""
    most: float
    """The largest size that makes sense, in volts or as a fraction."""
    example: str
    """Its unit and a value, for messages."""

    def shown(self, value: float, digits: int = 3) -> str:
        """Return a value as a sentence has it, such as "4 mV" or "-5%"."""
        return f"{value / self.unit:.{digits}g}{' mV' if self.unit == _MILLIVOLT else '%'}"


ASSUMABLE = {
    "wells": Assumable("well_proximity", "kvth0we", _MILLIVOLT, 0.2, "volts, such as 4m"),
    "stress_vth": Assumable("stress", "kvth0", _MILLIVOLT, 0.2, "volts, such as 10m"),
    "stress_mobility": Assumable("stress", "ku0", _PERCENT, 0.6, "percent, such as -5%"),
}


class Assumption(NamedTuple):
    name: str
    value: float
    """In volts, or as a fraction."""
    type: str | None = None
    """The one of `TYPES` that it is for, or None for both."""

    @property
    def key(self) -> str:
        return f"{self.type}.{self.name}" if self.type else self.name

    def __str__(self) -> str:
        """Return it as `--assume` takes it."""
        unit = ASSUMABLE[self.name].unit
        return f"{self.key}={self.value / unit:.6g}{'m' if unit == _MILLIVOLT else '%'}"


def parse_assumptions(texts: str | Iterable[str]) -> list[Assumption]:
    """Read the values of `--assume`. Raises `InputError`.

    >>> [str(each) for each in parse_assumptions(["PMOS.wells = 0.004", "stress_mobility=-5%"])]
    ['pmos.wells=4m', 'stress_mobility=-5%']
    """
    found: dict[str, Assumption] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        new = _parsed(text)
        if (old := found.setdefault(new.key, new)) != new:
            raise InputError(f"--assume gives both {old} and {new}; leave one out")
    return list(found.values())


def _parsed(text: str) -> Assumption:
    key, _, number = (part.strip() for part in text.lower().replace("\u2212", "-").partition("="))
    prefix, dot, name = key.rpartition(".")
    if name not in ASSUMABLE or (dot and prefix not in TYPES):
        keys = [*ASSUMABLE, *(f"{kind}.{each}" for kind in TYPES for each in ASSUMABLE)]
        raise _refusal(text, f"the name '{key[:40]}' is unknown{did_you_mean(key, keys)}")
    if not number:
        raise _refusal(text, "the value is missing; write NAME=VALUE")
    kind = ASSUMABLE[name]
    if (value := _value(number, kind.unit)) is None:
        raise _refusal(text, "the value is no number in the unit of that name")
    if abs(value) > kind.most:
        raise _refusal(text, f"{name} makes no sense beyond ±{kind.shown(kind.most)}")
    return Assumption(name, value + 0.0, prefix or None)


def _value(text: str, unit: float) -> float | None:
    """Return the number, unless it is written in the unit of something else."""
    text = "".join(text.split()) if text.endswith(("%", "v")) else text
    if unit == _PERCENT:
        digits = text.removesuffix("%")
        value = parse_number(digits) if digits[-1:].isdigit() else None
        return value * _PERCENT if value and text.endswith("%") else value
    digits = text.removesuffix("v")
    digits = digits[:-1] if digits.endswith(("m", "u", "µ", "μ", "n")) else digits
    return parse_number(text, strict=True) if digits[-1:].isdigit() else None


def _refusal(text: str, reason: str) -> InputError:
    names = ", ".join(f"{name} (in {each.example})" for name, each in ASSUMABLE.items())
    ending = "" if reason.endswith("?") else "."
    return InputError(
        f"--assume {' '.join(text.split())[:80]}: {reason}{ending} The names are {names}, and "
        "each may start with nmos. or pmos."
    )


def lacks(device: Device, effect: str) -> bool:
    """Return whether an effect could act on this device, and the deck has no values for it."""
    is_in_a_fit = effect == "stress" and device.fit_holds_stress
    return not (device.unchanged or is_in_a_fit or getattr(device, effect))


def assuming(deck: Deck, texts: str | Iterable[str]) -> Deck:
    """Return the deck with the values of `--assume` on each device that lacks their effect.

    Call it after the model cards' coefficients are in the deck, as those count as known.
    """
    if not (assumptions := parse_assumptions(texts)):
        return deck
    devices = {}
    for name, device in deck.devices.items():
        own = [e for e in _in_force(device, assumptions) if lacks(device, ASSUMABLE[e.name].effect)]
        devices[name] = device.replace(**assumed_sections(deck, device, own))
    return deck.replace(devices=devices)


def _in_force(device: Device, assumptions: Sequence[Assumption]) -> list[Assumption]:
    """Return those for this device. One that names its type goes before one that names none."""
    found = {a.name: a for kind in (None, device.type) for a in assumptions if a.type == kind}
    return [found[name] for name in ASSUMABLE if name in found]


def assumed_sections(
    deck: Deck, device: Device, assumptions: Sequence[Assumption]
) -> dict[str, Effect]:
    """Return, by effect, the coefficients that give one device these assumed sizes."""
    sections: dict[str, Effect] = {}
    for effect in dict.fromkeys(ASSUMABLE[each.name].effect for each in assumptions):
        own = [each for each in assumptions if ASSUMABLE[each.name].effect == effect]
        values, sign = {each.name: each.value for each in own}, card_sign(deck, device)
        section = _SECTIONS[effect](deck, sign, **values)
        sections[effect] = section.replace(source=", ".join(map(str, own)), assumed=True)
    return sections


def _wells(deck: Deck, sign: int, wells: float) -> Effect:
    """Return the well coefficients.

    A narrow gate at a distance d from one edge has SCA = (SCREF/d)².
    """
    return WellProximity(kvth0we=sign * wells * (MICRON / deck.geometry.scref) ** 2)


def _stress(deck: Deck, sign: int, stress_vth: float = 0.0, stress_mobility: float = 0.0) -> Effect:
    """Return the stress coefficients.

    BSIM4's terms go with 1/(SA + L/2) + 1/(SB + L/2), which is 0 on endless diffusion.
    """
    if not (drawing := deck.drawing):
        raise InputError(
            f"an assumed stress refers to drawing.sa and drawing.length, and deck {deck.name} has "
            "no 'drawing' section; add one"
        )
    inverse = 2 / (drawing.sa + drawing.length / 2)
    return Stress(
        saref=drawing.sa,
        sbref=drawing.sa,
        kvth0=sign * stress_vth / inverse,
        ku0=stress_mobility / inverse,
        # PSP's mobility factor moves the saturation velocity too, and BSIM4's does not.
        kvsat=1.0 if deck.simulation.family == "psp" else 0.0,
    )


_SECTIONS: dict[str, Callable[..., Effect]] = {"well_proximity": _wells, "stress": _stress}


def devices_in(deck: Deck, all_cases: Iterable[Cases]) -> dict[str, Device]:
    """Return the deck's devices that these gates use."""
    used = {name for cases in all_cases for name, _, _ in cases.by_device(deck)}
    return {name: device for name, device in deck.devices.items() if name in used}


def about_assumptions(deck: Deck, texts: str | Iterable[str], devices: dict[str, Device]) -> Log:
    """Return what marks a result as assumed. `deck` is from `assuming`, and `devices` are in use.

    Raises `InputError` for an assumption that acts on none of the devices.
    """
    assumptions = parse_assumptions(texts)
    if idle := list(_idle(deck, assumptions, devices)):
        raise InputError("\n".join(idle))
    users: dict[tuple[str, str], list[str]] = {}
    for name, device in devices.items():
        for key, effect in EFFECTS.items():
            if (model := getattr(device, key)) and model.assumed:
                users.setdefault((effect.title, model.source), []).append(name)
    log = Log(facts={"assumed": "; ".join(dict.fromkeys(s for _, s in users))} if users else {})
    for (title, source), names in users.items():
        text = f"the {title} of {listing(names, 6)} is assumed ({source}), and not from the PDK"
        log += note("assumed-coefficients", text)
    return log


def _idle(
    deck: Deck, assumptions: Sequence[Assumption], devices: dict[str, Device]
) -> Iterator[str]:
    """Yield an error for each assumption that acts on none of the devices."""
    for each in assumptions if devices else ():
        effect = EFFECTS[ASSUMABLE[each.name].effect]
        typed = {
            n: d for n, d in devices.items() if each.type in (None, d.type) and not d.unchanged
        }
        reached = {n: d for n, d in typed.items() if each in _in_force(d, assumptions)}
        if any(_holds(deck, device, each, assumptions) for device in reached.values()):
            continue
        if reached:
            reason = f"there are {effect.title} coefficients for {listing(reached, 5)} already"
        elif typed:
            reason = f"nmos.{each.name} or pmos.{each.name} takes its place on all of them"
        else:
            reason = f"there is no {each.type.upper() if each.type else 'transistor'} to annotate"
        yield f"--assume {each} acts on no transistor, as {reason}; leave it out"


def _holds(
    deck: Deck, device: Device, assumption: Assumption, assumptions: Sequence[Assumption]
) -> bool:
    """Return whether the device's section for this effect is the one that `assuming` makes."""
    effect = ASSUMABLE[assumption.name].effect
    made = assumed_sections(deck, device, _in_force(device, assumptions))[effect]
    model = getattr(device, effect)
    return bool(model and vars(model) == vars(made))
