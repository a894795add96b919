"""How strongly the unexplored species form, which is what ranks them for exploration."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from network_store.model.network import Floats
from simulators.analysis.jobs import RunJobs, member_batches
from simulators.analysis.options import AnalysisOptions
from simulators.analysis.propagation.outlines import Outline
from simulators.kinetics.formation_rates import formation_rates
from simulators.kinetics.integrator import Integrator
from simulators.kinetics.model import KineticModel

_USED_FROM = 0.01  # of what a species starts with
_SOLUTION_POINTS = 100


@dataclass(frozen=True)
class Formation:
    """Arrays hold the members that could be solved, in order."""

    peak_rate: Floats  # [member, candidate], mol/(L s)
    amount: Floats  # [member, candidate]: the formation rate integrated over time, mol/L
    turnover: Floats  # [member]: the most that any species ever gains, mol/L
    scarcest: Floats  # [member]: the least starting concentration among those that get used
    named: Floats  # [member, species of the targets]: mol/L at t_max, or a time's deciding amount
    outline: Outline  # of all members
    failures: dict[str, str]
    solved: list[int]
    solution: Floats  # [member, time, species] at every few times, if that was asked for
    durations: Floats  # that those times stand for


def eta(values: Floats) -> Floats:
    """The root of mean squared plus variance over the samples, which favours the uncertain.

    With fewer than two samples the nominal member joins them.
    """
    samples = values[1:] if len(values) > 2 else values
    variance = samples.var(axis=0, ddof=1) if len(samples) > 1 else 0.0
    return np.asarray(np.sqrt(samples.mean(axis=0) ** 2 + variance))


def assess_formation(
    model: KineticModel,
    candidates: list[int],
    options: AnalysisOptions,
    run_jobs: RunJobs,
    with_solution: bool = False,
) -> Formation:
    assess = partial(_assess, candidates, options, with_solution)
    batches = member_batches(model, options.time_points)
    parts = run_jobs([partial(assess, model.select(batch)) for batch in batches])
    outlines = zip(*(part.outline[1:] for part in parts), strict=True)
    return Formation(
        peak_rate=np.concatenate([part.peak_rate for part in parts]),
        amount=np.concatenate([part.amount for part in parts]),
        turnover=np.concatenate([part.turnover for part in parts]),
        scarcest=np.concatenate([part.scarcest for part in parts]),
        named=np.concatenate([part.named for part in parts]),
        outline=Outline(model.species, *map(np.concatenate, outlines)),
        failures={name: why for part in parts for name, why in part.failures.items()},
        solved=[batch[i] for batch, part in zip(batches, parts, strict=True) for i in part.solved],
        solution=np.concatenate([part.solution for part in parts]),
        durations=parts[0].durations,
    )


def _assess(
    candidates: list[int],
    options: AnalysisOptions,
    with_solution: bool,
    model: KineticModel,
) -> Formation:
    solved = Integrator(model, options.accuracy).solve(model.constants, options.times)
    good = [index for index in range(len(model.members)) if index not in solved.failures]
    y, batch = solved.concentrations, solved.as_batch
    summary = formation_rates(model, y, good, candidates, options.durations, options.times)
    gains = (batch.max(axis=1) - model.c0)[good]
    if model.schedule:  # a burst after a late addition can be shorter than the clock resolves
        summary[:, 1] = np.maximum(summary[:, 1], gains[:, candidates])
    turnover = gains.max(axis=1, initial=0.0)
    used = batch.min(axis=1)[good] < (1 - _USED_FROM) * model.c0
    final = dict(zip(model.species, y[good, -1].T, strict=True))
    named = [
        np.full(len(good), t.deciding_amount) if t.kind == "time" else final.get(name, 0 * turnover)
        for t in options.targets
        for name in t.species
    ]
    stride = max(len(options.times) // _SOLUTION_POINTS, 1)
    starts = np.arange(0, len(options.times) if with_solution else 0, stride)
    middles = np.minimum(starts + stride // 2, len(options.times) - 1)
    return Formation(
        summary[:, 0],
        summary[:, 1],
        turnover,
        np.where(used, model.c0, np.inf).min(axis=1, initial=np.inf),
        np.array(named).reshape(len(named), len(good)).T,
        Outline.of(model.species, batch, options),
        solved.named_failures(model),
        good,
        y[:, middles][good],
        np.add.reduceat(options.durations, starts) if with_solution else np.empty(0),
    )
