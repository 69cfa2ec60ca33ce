"""Rolling stock and the forces that it can exert, in kg, m, s, N and W."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eetimetable.railway.efficiency import EfficiencyTable
from eetimetable.railway.habits import Habits
from eetimetable.railway.steps import Array

# In m/s. Power over speed has no value at a standstill, so it is taken at this speed there.
ALL_BUT_STANDING = 1e-9

Speed = TypeVar("Speed", float, Array)
Quantity: TypeAlias = Any  # a number, a NumPy array, or an expression of Pyomo or CasADi


@dataclass(frozen=True)
class Davis:
    """Running resistance a + b v + c v² (Davis, 1926). `air` is the line's factor on c, which a tunnel raises."""

    a: float
    b: float
    c: float

    def mean(self, speed: Speed, square: Speed, air: Quantity = 1.0) -> Quantity:
        """The mean resistance on a stretch, from the mean of the speed and the mean of its square there."""
        return self.a + self.b * speed + self.c * air * square

    def at(self, speed: Speed, air: Speed | float = 1.0) -> Speed:
        resistance: Speed = self.mean(speed, speed * speed, air)
        return resistance

    def between(self, entry: Speed, exit_: Speed, air: Speed | float = 1.0) -> Speed:
        """The mean resistance while the speed changes steadily from `entry` to `exit_`."""
        resistance: Speed = self.mean((entry + exit_) / 2, (entry * entry + exit_ * exit_) / 2, air)
        return resistance

    def growth(self, seconds: Array, length: Array, air: Array | float = 1.0) -> Array:
        """The work that resistance takes on a stretch for each unit by which v²/2 is higher: ∫ (b / v + 2 c) ds."""
        return self.b * seconds + 2 * self.c * air * length


@dataclass(frozen=True)
class ForceLimit:
    """The lowest of a largest force, a largest power and a curve of (speed, force) points."""

    max_force: float = inf
    max_power: float = inf
    curve: tuple[tuple[float, float], ...] = ()

    def at(self, speed: ArrayLike) -> Array:
        speed = np.asarray(speed, float)
        force = np.minimum(self.max_force, self.max_power / np.maximum(speed, ALL_BUT_STANDING))
        return np.asarray(np.minimum(force, np.interp(speed, *self._points)) if self.curve else force)

    def at_one(self, speed: float) -> float:
        """`at` for a single speed, several times as fast, for step-by-step integration."""
        force = min(self.max_force, self.max_power / max(speed, ALL_BUT_STANDING))
        return min(force, float(np.interp(speed, *self._points))) if self.curve else force

    def scaled(self, share: float) -> ForceLimit:
        return ForceLimit(self.max_force * share, self.max_power * share, tuple((v, f * share) for v, f in self.curve))

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        speeds, forces = zip(*self.curve, strict=True)
        return np.array(speeds), np.array(forces)


NO_TRACTION = ForceLimit(max_force=0.0)


@dataclass(frozen=True)
class Regeneration:
    """The part of the braking force that feeds energy back."""

    efficiency: float
    limit: ForceLimit = ForceLimit()
    min_speed: float = 0.0
    table: EfficiencyTable | None = None  # with one, `efficiency` is only a typical value


@dataclass(frozen=True)
class Battery:
    """What a unit lives on off the wire. `start` and `reserve` are shares of the capacity."""

    capacity: float  # the joules that can be used
    charge_power: float  # the most that it takes from a wire or a charger
    efficiency: float = 0.95  # each way
    start: float = 1.0
    reserve: float = 0.2


@dataclass(frozen=True)
class RollingStock:
    id: str
    mass: float
    max_speed: float
    resistance: Davis
    traction: ForceLimit
    braking: ForceLimit
    rotating_mass_factor: float = 1.0
    length: float = 0.0
    max_acceleration: float = inf
    max_deceleration: float = inf
    traction_efficiency: float = 1.0
    regeneration: Regeneration | None = None
    auxiliary_power: float = 0.0
    speed_limit_tag: str | None = None  # picks a line's limits for its kind of train
    self_powered: bool = False  # such as a diesel unit: it takes nothing from the supply, and gives it nothing
    traction_table: EfficiencyTable | None = None  # with one, `traction_efficiency` is only a typical value
    diesel_per_joule: float | None = None  # in litres; None if the stock burns none, or it is not known how much
    # None for the usual driver. It is left out of the repr, and so of a run's digest: no optimum depends on it.
    drivers: Habits | None = field(default=None, repr=False)
    battery: Battery | None = field(default=None, repr=False)  # likewise, so batteries of all sizes share their runs

    def __hash__(self) -> int:
        """Of a few fields only. Every run of a day is looked up by its stock, and hashing the curves is slow."""
        return hash((self.id, self.mass, self.resistance.c))

    @property
    def needs_wire(self) -> bool:
        """Whether the stock has no power without a wire, as in a neutral section."""
        return not (self.self_powered or self.battery)

    @property
    def inertia(self) -> float:
        return self.mass * self.rotating_mass_factor

    def in_air(self, factor: float) -> RollingStock:
        """This stock as it is where the line has a factor on air resistance, as in a tunnel."""
        return self if factor == 1 else replace(self, resistance=replace(self.resistance, c=self.resistance.c * factor))

    def without_power(self) -> RollingStock:
        """This stock as it is in a neutral section: without traction and regeneration."""
        return replace(self, traction=NO_TRACTION, regeneration=None)
