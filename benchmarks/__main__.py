"""Run benchmarks and print their tables as Markdown."""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

PARTS = {
    "speed": "against LSODA and libRoadRunner, with the work-precision plot",
    "time_step": "the cost of a time step, and what two ways of lowering it could save",
    "latency": "start-up times, and the CRN-X run",
    "scale": "cost against size, beside CVODE with GMRES",
    "large": "whole analyses and explorations, up to 30,000 reactions",
    "robustness": "10,000 hard members",
    "paper_study": "the paper's 100 networks",
    "exploration": "cost against early stops for each rule",
    "refinement": "structures refined, by reaction and by structure",
    "coverage": "how often the intervals hold the truth",
    "fitting": "the same after a fit, on 100 synthetic experiments",
    "quantum_reactions": "seven known reactions, searched blind",
    "quantum_runs": "the examples with live chemistry",
    "lent_cores": "Hessians, conformers and DFT, with the cores of idle workers",
    "calibration": "the errors of xTB and DFT on published barriers (needs --folder)",
    "ranking": "fit and test the estimate of untried barriers (needs --folder)",
    "selectivity": "the major isomer of 20 dipolar cycloadditions (needs --folder)",
    "reagents": "whether common reagents are accepted",
    "long_runs": "resuming, memory, and two workers",
    "own_work": "the coordinator's time at 100,000 reactions, and trials a second",
    "streaming": "4 to 64 real workers, with trials that sleep",
    "many_workers": "up to 4096 workers, by replay",
    "recorded": "real runs replayed on 16 to 256 workers (needs --folder for each run)",
    "kills": "50 kills of a whole run",
    "partition": "a node cut off, in network namespaces (needs root)",
}


def main() -> None:
    listing = "\n".join(f"  {name:19}{purpose}" for name, purpose in PARTS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog=f"parts:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument(
        "--folder",
        type=Path,
        action="append",
        default=[],
        dest="folders",
        help="a folder of networks, of published barriers or of a run, as the part needs",
    )
    parser.add_argument("--t-max", type=float, default=36954.0, help="for those networks")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"), help="for plots")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    options.out.mkdir(parents=True, exist_ok=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from llvmlite import binding

    from simulators.kinetics.compiled.lanes import WIDTH

    print(f"{platform.machine()} {binding.get_host_cpu_name()}, {WIDTH} lanes")
    for part in options.parts or PARTS:
        print(f"\n## {part}: {PARTS[part]}\n", flush=True)
        (path,) = Path(__file__).parent.glob(f"*/{part}.py")
        import_module(f"benchmarks.{path.parent.name}.{part}").run(options)


if __name__ == "__main__":
    main()
