"""The values of an instance line, worked out once for all instances with the same fingers."""

import numpy as np

from ..base.arrays import Ints, classify, group_sum, mix
from .fingers import Evaluation, Fingers
from .profile import Profile
from .values import InstanceValues, card_values


def values_once(
    profile: Profile, fingers: Fingers, effects: Evaluation, nf: Ints
) -> InstanceValues:
    """Return `card_values` for each instance. A million instances of a memory share a few thousand
    rows.
    """
    keys = group_sum(fingers.instance, mix(effects.case, fingers.width), len(nf))
    # With several fingers to a card, the spaces between them count too.
    rows = np.flatnonzero(nf > 1)
    keys[rows] = mix(rows)
    row, first = classify(keys)
    is_first = np.zeros(len(nf), bool)
    is_first[first] = True
    own = np.flatnonzero(is_first[fingers.instance])
    fingers, effects = fingers.take(own), effects._replace(case=effects.case[own])
    values = card_values(profile, fingers, effects, row[fingers.instance], nf[first], None)
    return values._replace(row=row, unsolved=values.unsolved[row])
