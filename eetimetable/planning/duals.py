"""What the bounds of a solved problem cost, and which of those figures are no prices.

A true price comes from the energy of some run, and is passed on from bound to bound. Bounds that close a ring leave
no room at all, and their duals press on each other with any force up to the solver's penalty.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from eetimetable.planning.network.events import MIDNIGHT, Arcs, EventNetwork
from eetimetable.railway.bound import Bound
from eetimetable.railway.steps import Array, Index, Mask

# In J/kg for each second, a third of the solver's penalty. Even 0.04 s from a fastest run, energy is worth about 300.
FLAT_OUT = 1000.0
# In J/kg for each second. The solver leaves far smaller duals on the bounds that do not bind.
BINDING = 0.01
# A bound whose dual is above this share of a missed one's has a part in that miss. Energy alone costs far less.
SHARE_OF_PENALTY = 0.03


class Duals(NamedTuple):
    """What the bounds of one problem cost, in joules for each second."""

    of_bounds: dict[Bound, float]  # saved if the bound were a second later or longer
    without_room: frozenset[Bound] = frozenset()  # those whose duals are no prices

    def penalty(self, misses: Mapping[Bound, float]) -> float:
        """The dual of a bound that is missed, or zero if this problem misses none."""
        return max((abs(self.of_bounds[bound]) for bound in misses if bound in self.of_bounds), default=0.0)

    def pressing(self, misses: Mapping[Bound, float]) -> Iterator[Bound]:
        """The bounds that are missed, and those that keep them from being met."""
        least = SHARE_OF_PENALTY * self.penalty(misses)
        return (bound for bound, dual in self.of_bounds.items() if abs(dual) > least > 0)


def shadow_prices(arcs: Arcs, duals: Array, node_count: int) -> Array:
    """The joules saved if a node were a second later: the sum of the duals on it, or nan if there is none."""
    tied = arcs.source != MIDNIGHT
    nodes = np.r_[arcs.target, arcs.source[tied]]
    summed = np.bincount(nodes, np.r_[duals, -duals[tied]], node_count)
    return np.where(np.bincount(nodes, minlength=node_count), summed, np.nan)


def is_flat_out(saved: Array, masses: Array) -> Mask:
    """For each node, whether its shadow price is too high for one of energy: the train can go no faster there."""
    return np.asarray(abs(saved) > FLAT_OUT * masses)


def leave_no_room(network: EventNetwork, arcs: Arcs, duals: Array, masses: Array) -> Mask:
    """Which arcs lie on a ring of binding rules. `masses` has for each node that of all the trains that it stands for.

    A ring may lead through midnight, and through a run that is driven flat out, which gets a node of its own for that.
    """
    midnight, saved = len(network), shadow_prices(arcs, duals, len(network))
    binding = np.flatnonzero(arcs.is_rule & (abs(duals) > BINDING * masses[arcs.target]))
    flat_out = np.flatnonzero(is_flat_out(saved, masses))
    one = np.r_[np.where(arcs.source == MIDNIGHT, midnight, arcs.source)[binding], flat_out]
    other = np.r_[arcs.target[binding], midnight + 1 + network.run[flat_out]]
    forwards: Mask = np.r_[duals[binding], saved[flat_out]] > 0
    tails, heads = np.where(forwards, [one, other], [other, one])
    on_a_ring = _without_dead_ends(tails, heads)
    found = np.zeros(len(duals), bool)
    found[binding[on_a_ring[on_a_ring < len(binding)]]] = True
    return found


def _without_dead_ends(tails: Index, heads: Index) -> Index:
    """The numbers of the arrows that lie on a ring, or lead from one to another."""
    left = np.arange(len(tails))
    while not (goes_on := np.isin(heads[left], tails[left]) & np.isin(tails[left], heads[left])).all():
        left = left[goes_on]
    return left
