"""Where a time step's cost lies, and what single precision or code for one network could save."""

import ctypes
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir

from benchmarks.harness import TEMPERATURE, cpu_seconds, print_table
from network_store import Network
from network_store.model.network import Floats
from simulators import generate_network, simulate
from simulators.kinetics.compiled.lanes import WIDTH, allocate, like, view
from simulators.kinetics.compiled.references import by_reference
from simulators.kinetics.integrator import Accuracy, Integrator
from simulators.kinetics.linalg.sparse_lu import factorise, solve
from simulators.kinetics.linalg.symbolic_lu import LUPattern, value_count
from simulators.kinetics.model import KineticModel, build_model
from simulators.kinetics.solvers.mass_action import OdeSystem, add_rates, assemble, plan_system
from simulators.kinetics.solvers.rodas import STAGES

_REPEATS = 2000
# Beyond this, the rounding of the factors exceeds a tenth of a slow mode's own term.
_SINGLE_UP_TO = 0.1 / np.finfo(np.float32).eps  # the fastest rate times the time step


def run(options: Namespace) -> None:
    results = [_measure(generate_network(seed), options.t_max) for seed in range(10)]
    rows = [[label, float(np.median([own[label] for own in results]))] for label in results[0]]
    print_table(["median of 10 networks", ""], rows)


def _measure(network: Network, t_max: float) -> dict[str, float]:
    model, times = build_model(network, TEMPERATURE), np.geomspace(1e-9, t_max, 15)
    system, whole = plan_system(model), cpu_seconds(partial(simulate, network, times), 5)
    integrator = Integrator(model, Accuracy())
    solved = integrator.solve(model.constants, times, keep_steps=True)
    steps = solved.steps.sum() / WIDTH
    sizes = len(system.directions), system.pattern.size, value_count(system.pattern) + 64
    k, y, matrix = map(allocate, sizes)
    k[:], y[:], x, net = 1.0, 1.0, allocate(sizes[1]), allocate(sizes[0])
    looped = (partial(_repeat, part, system, k, y, net, x, matrix) for part in range(3))
    factors, rates, solves = (cpu_seconds(each) / _REPEATS for each in looped)
    start = time.process_time()
    engine, unrolled = _compile(system, model)
    compiling = time.process_time() - start
    pointers = [each.ctypes.data for each in (k, y, x, matrix)]
    faster = cpu_seconds(partial(unrolled, *pointers)) / _REPEATS
    saved = steps * STAGES * (rates + solves - faster) / whole
    prepared = cpu_seconds(partial(integrator.solve, model.constants, times), 5)
    engine.close()
    return {
        "ms for a member": 1e3 * whole / len(model.members),
        "share of the set-up": 1 - prepared / whole,
        "of the Jacobian and its factors": steps * factors / whole,
        "of the rates": steps * STAGES * rates / whole,
        "of the triangular solves": steps * STAGES * solves / whole,
        "share of the time steps that single precision allows": _mild(integrator, solved.step_ends),
        "share saved by code for the one network": saved,
        "s to compile that": compiling,
        "members from which it pays": compiling / (saved * whole) * len(model.members),
    }


@numba.njit(_nrt=False)
def _repeat(
    part: int, whole: OdeSystem, k: Floats, y: Floats, net: Floats, x: Floats, matrix: Floats
) -> None:
    system = by_reference(whole)
    for _ in range(_REPEATS):
        if part == 0:
            assemble(system, view(k), view(y), like(view(k), 100.0), view(matrix))
            factorise(system.pattern, view(matrix))
        elif part == 1:
            add_rates(system.reactions, view(k), view(y), view(net), view(x))
        else:
            for row in range(len(x)):  # Repeated solves would end in subnormal numbers.
                view(x)[row] = 1.0
            solve(system.pattern, view(matrix), view(x))


def _mild(integrator: Integrator, step_ends: list[Floats]) -> float:
    model, shares = integrator.model, []
    owners, terms = model.sides.owners(), model.sides.values
    for constants, ends in zip(model.constants[:5], map(np.unique, step_ends), strict=False):
        y = integrator.solve(constants[None], ends).concentrations[0]
        logs = np.log(np.maximum(y, 1e-150))[:, terms]
        totals = np.array([np.bincount(owners, each)[owners] for each in logs])
        fastest = (constants.ravel()[owners] * np.exp(totals - logs)).max(axis=1)
        shares.append(np.mean(fastest * np.diff(ends, prepend=0.0) < _SINGLE_UP_TO))
    return float(np.mean(shares))


def _compile(system: OdeSystem, model: KineticModel) -> tuple[Any, Callable[..., None]]:
    """Write out the rates and a solve without loops or indices, and repeat them."""
    vector, module = ir.VectorType(ir.DoubleType(), WIDTH), ir.Module()
    kind = ir.FunctionType(ir.VoidType(), [vector.as_pointer()] * 4)
    stage, repeated = (ir.Function(module, kind, name) for name in ("stage", "repeated"))
    stage.attributes.add("noinline")
    code, (k, y, x, matrix) = ir.IRBuilder(stage.append_basic_block()), stage.args

    def place(array: Any, index: int) -> Any:
        return code.gep(array, [ir.IntType(64)(int(index))])

    def times(a: Any, array: Any, index: int) -> Any:
        return code.fmul(a, code.load(place(array, index)), flags=("contract",))

    side, minus = [vector(None)] * system.pattern.size, partial(code.fsub, flags=("contract",))
    for reaction in range(model.reactions):
        ways = []
        for way in (2 * reaction, 2 * reaction + 1):
            ways.append(code.load(place(k, way)))
            for species in model.sides.values[model.sides.start[way] : model.sides.start[way + 1]]:
                ways[-1] = times(ways[-1], y, system.rows[species])
        net = minus(*ways)
        for entry in range(*model.changed.start[reaction : reaction + 2]):
            row = system.rows[model.changed.values[entry]]
            loss = code.fmul(net, vector([-model.changes[entry]] * WIDTH), flags=("contract",))
            side[row] = minus(side[row], loss)
    entries = _entries(system.pattern)
    for row, own in enumerate(entries):
        for column in (c for c in own if c < row):
            side[row] = minus(side[row], times(side[column], matrix, own[column]))
    for row, own in reversed([*enumerate(entries)]):
        for column in sorted((c for c in own if c > row), reverse=True):
            side[row] = minus(side[row], times(side[column], matrix, own[column]))
        side[row] = times(side[row], matrix, own[row])
        code.store(side[row], place(x, row))
    code.ret_void()
    code = ir.IRBuilder(repeated.append_basic_block())
    with numba.core.cgutils.for_range(code, ir.IntType(64)(_REPEATS)):
        code.call(stage, repeated.args)
    code.ret_void()
    features = numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()
    machine = binding.Target.from_default_triple().create_target_machine(features=features)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)
    return engine, signature(engine.get_function_address("repeated"))


def _entries(pattern: LUPattern) -> list[dict[int, int]]:
    """Return for each row of the factors the place of each column's value."""
    sparse, dense = pattern.sparse, pattern.size - pattern.sparse
    rows = [{row: dense * dense + row} for row in range(sparse)]
    rows += [{sparse + j: i * dense + j for j in range(dense)} for i in range(dense)]
    for pivot in range(sparse):
        for entry in range(*pattern.lower_start[pivot : pivot + 2]):
            rows[pattern.neighbours[entry]][pivot] = dense * dense + sparse + entry
        for entry in range(*pattern.upper_start[pivot : pivot + 2]):
            rows[pivot][int(pattern.neighbours[entry])] = dense * dense + sparse + entry
    return rows
