"""The `kinscout` command."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence

from agent.cli.output import BAD_INPUT
from agent.cli.parser import build_parser


def console() -> int:
    """`main` for a process of its own."""
    # The imports make 300,000 lasting objects, and each collection among them takes 0.1 s.
    gc.set_threshold(400_000)
    # kinscout has threads of its own. Those of BLAS would only spin, on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return main(owns_the_process=True)
    finally:
        gc.freeze()


def main(argv: Sequence[str] | None = None, *, owns_the_process: bool = False) -> int:
    arguments = build_parser().parse_args(argv)
    if owns_the_process and getattr(arguments, "may_fall_back", False):
        from simulators.kinetics.compiled.warm_up import fall_back_if_not_compiled

        fall_back_if_not_compiled()
    from network_store import InputError, KinscoutWarning

    with warnings.catch_warnings():
        warnings.simplefilter("default", KinscoutWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        try:
            return int(arguments.execute(arguments) or 0)
        except InputError as error:
            print(f"kinscout: {error}", file=sys.stderr)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            print(f"kinscout: {place}{error.strerror or error}", file=sys.stderr)
        except MemoryError:
            print("kinscout: out of memory; use fewer members or a smaller input", file=sys.stderr)
        except KeyboardInterrupt:
            return 130
    return BAD_INPUT
