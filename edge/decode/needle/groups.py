"""Which contacts are decoded together, found from the templates alone.

A beam hears up to JOINT contacts. Each unit is *owned* by the group that sees it best, which alone
reports it. Other groups model it silently, so that it does not pass for their own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.beam.layout import JOINT, MAX_LEAD, PHASES

Template = NDArray[np.float32]  # (fine samples, contacts), in σ

VISIBLE = 3.0  # σ; a smaller unit is part of a group's noise
EDGE_SIGMA, EDGE_SHARE = 3.0, 0.3  # a template starts where it clears the noise, or its own foot


@dataclass(frozen=True)
class Group:
    contacts: tuple[int, ...]
    members: tuple[int, ...]  # indices of units
    owned: frozenset[int]

    def columns(self, values: Template, width: int) -> Template:
        """Its contacts of a signal or a template, with zeros for those that it lacks."""
        result = np.zeros((len(values), width), values.dtype)
        for place, contact in enumerate(self.contacts):
            result[:, place] = values[:, contact]
        return result


def support(shape: Template) -> slice:
    """From where the shape passes 3σ (or 30% of its peak) to where it last passes half that."""
    size = np.abs(shape).max(axis=1)
    level = min(EDGE_SIGMA, EDGE_SHARE * float(size.max()))
    start = max(int(np.argmax(size >= level)), int(size.argmax()) - MAX_LEAD * PHASES)
    stop = int(np.flatnonzero(size >= level / 2)[-1]) + 1
    return slice(max(min(start, len(size) - 2 * PHASES), 0), max(stop, start + 2 * PHASES))


def usual_groups(n_contacts: int) -> int:
    """As many as would cover each contact once. More bought a tenth of a point of accuracy."""
    return math.ceil(n_contacts / JOINT)


def find_groups(templates: Sequence[Template], usable: Sequence[int]) -> list[Group]:
    """`usable` lists the contacts."""
    everyone = tuple(range(len(templates)))
    if len(usable) <= JOINT:
        return [Group(tuple(usable), everyone, frozenset(everyone))]
    from edge.decode.needle.cover import choose_sets  # most boards have one group

    energy = np.array([np.sum(template[:, usable] ** 2, axis=0) for template in templates])
    peaks = np.array([np.abs(template[:, usable]).max(axis=0) for template in templates])
    sets = choose_sets(energy, usual_groups(len(usable)))
    owners = np.argmax([energy[:, chosen].sum(axis=1) for chosen in sets], axis=0)
    groups = []
    for k, chosen in enumerate(sets):
        if (owned := owners == k).any():
            members = np.flatnonzero(owned | (peaks[:, chosen].max(axis=1) >= VISIBLE)).tolist()
            contacts = tuple(sorted(usable[place] for place in chosen))
            groups.append(
                Group(contacts, tuple(members), frozenset(np.flatnonzero(owned).tolist()))
            )
    return sorted(groups, key=lambda group: group.contacts)
