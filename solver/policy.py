"""Following a plan forwards: for chosen cases, along one path, and over all paths at once."""

import math
from typing import NamedTuple

import numpy as np

from solver.battery import Record, earned, energy_sold, reward_of
from solver.compiling import inline, kernel, routine
from solver.ledger import record
from solver.moves import best_move
from solver.sdp import best_grid_move
from solver.tape import Tape, curve_at


@inline
def _move(
    tape: Tape, step: int, state: int, level: float, terms: Record, store: Record
) -> tuple[float, float, float]:
    """From the level at a step's start: the level at its end, how far the store raised it, and V."""
    span, reward = tape.spans[step, state], reward_of(store, terms)
    ahead, level = curve_at(tape.points, span), level * store.keep
    if tape.levels:
        target, worth = best_grid_move(ahead, level, reward, store)
    else:
        target, worth = best_move(ahead, span.concave != 0, level, reward, store)
    return target, target - level, worth


@kernel
def decide(tape: Tape, terms: np.ndarray, store: Record, levels: np.ndarray, out: np.ndarray) -> None:
    """For `terms[step, state, i]` and `levels[i]`, write the energy sold to `out[0]` and V to `out[1]`."""
    for t, s, i in np.ndindex(terms.shape):
        _, rise, out[1, t, s, i] = _move(tape, t, s, levels[i], terms[t, s, i], store)
        out[0, t, s, i] = energy_sold(store, rise)


@kernel
def follow(
    tape: Tape,
    terms: np.ndarray,
    states: np.ndarray,
    store: Record,
    level: float,
    levels: np.ndarray,
    sold: np.ndarray,
) -> None:
    """Act on one path of states and terms. Writes the level after each step, and the energy sold in it."""
    for t in range(len(terms)):
        level, rise, _ = _move(tape, t, states[t], level, terms[t], store)
        levels[t], sold[t] = level, energy_sold(store, rise)


_PARTICLE = np.dtype([("level", float), ("mass", float)])
_NEGLIGIBLE = 1e-14


class Cloud(NamedTuple):
    """The joint law of the state and the level, as particles.

    Every step would multiply the particles by the number of states. So the levels that they span are
    cut into bins, and the particles of a bin become two with the same mass and first three moments
    (Gaussian quadrature). That is exact for cubics, and neither spreads nor narrows the law.
    """

    particles: np.ndarray  # _PARTICLE[state, 2·bin]
    counts: np.ndarray  # [state]
    moments: np.ndarray  # [state, 4·bin], and one more row for sums

    @classmethod
    def at(cls, level: float, law: np.ndarray, bins: int) -> "Cloud":
        particles = np.empty((len(law), 2 * bins), _PARTICLE)
        particles["level"][:, 0], particles["mass"][:, 0] = level, law
        return cls(particles, np.ones(len(law), np.int64), np.empty((len(law) + 1, 4 * bins)))


@kernel
def spread(
    tape: Tape,
    terms: np.ndarray,
    transition: np.ndarray,
    phase: np.ndarray,
    store: Record,
    cloud: Cloud,
    sums: np.ndarray,
    promises: np.ndarray,
) -> None:
    """Carry the cloud through the steps, and enter each one's expected trades in `sums[t]`.

    `promises[t]` receives the expected V before the step, and the expected reward in it.
    """
    for t in range(len(terms)):
        low, high = np.inf, -np.inf
        for s in range(terms.shape[1]):
            reward = reward_of(store, terms[t, s])
            mean = square = discharged = promised = paid = 0.0
            for particle in cloud.particles[s, : cloud.counts[s]]:
                level, rise, worth = _move(tape, t, s, particle.level, terms[t, s], store)
                sold, mass = energy_sold(store, rise), particle.mass
                mean += mass * sold
                square += mass * sold * sold
                discharged += mass * max(sold, 0.0)
                promised += mass * worth
                paid += mass * earned(reward, rise)
                particle.level, low, high = level, min(low, level), max(high, level)
            record(sums[t], terms[t, s], mean, square, discharged)
            promises[t, 0] += promised
            promises[t, 1] += paid
        _regroup(cloud, transition[phase[t]], low, high)


@routine
def _regroup(cloud: Cloud, transition: np.ndarray, low: float, high: float) -> None:
    """Move the particles to their next states, and merge those that share a bin."""
    states, bins = len(cloud.counts), cloud.moments.shape[1] // 4
    width = max((high - low) / bins, 1e-15)
    for s in range(states):
        moments = cloud.moments[s]
        moments[:] = 0.0
        for particle in cloud.particles[s, : cloud.counts[s]]:
            position = (particle.level - low) / width
            place = min(int(position), bins - 1)
            offset, mass = position - place, particle.mass
            for power in range(4):
                moments[np.uintp(4 * place + power)] += mass
                mass *= offset

    mixed = cloud.moments[states]
    for after in range(states):
        mixed[:] = 0.0
        for s in range(states):
            chance, moments = transition[s, after], cloud.moments[s]
            if chance > 0:
                for i in range(4 * bins):
                    mixed[i] += chance * moments[i]
        count = 0
        for place in range(bins):
            if mixed[4 * place] > _NEGLIGIBLE:
                edge = low + place * width
                count += _two_particles(mixed[4 * place :], edge, width, cloud.particles[after, count:])
        cloud.counts[after] = count


@inline
def _two_particles(moments: np.ndarray, edge: float, width: float, out: np.ndarray) -> int:
    """Write the particles that have these moments about a bin's `edge`, and return how many it took."""
    mass, per_mass = moments[0], 1 / moments[0]
    mean = moments[1] * per_mass
    variance = moments[2] * per_mass - mean * mean
    if variance < 1e-9:
        out[0].level, out[0].mass = edge + width * mean, mass
        return 1
    lean = (moments[3] * per_mass - mean * (3 * variance + mean * mean)) / (2 * variance)
    reach = math.sqrt(lean * lean + variance)
    upper = mass * (reach - lean) / (2 * reach)
    out[0].level, out[0].mass = edge + width * max(mean + lean - reach, 0.0), mass - upper
    out[1].level, out[1].mass = edge + width * min(mean + lean + reach, 1.0), upper
    return 2
