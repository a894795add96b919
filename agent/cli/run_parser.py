"""The grammar of the commands that look after runs."""

from pathlib import Path

from agent.cli.options import AddCommand, Parser, add_folder, add_out, add_set


def add_run_commands(add: AddCommand) -> None:
    run = add("run", "run_commands:run", "explore a scenario, then reduce, screen and refine")
    source = run.add_mutually_exclusive_group(required=True)
    source.add_argument("scenario", nargs="?", type=Path, help="a scenario file (TOML)")
    source.add_argument("--example", metavar="NAME", help="a bundled scenario; see `init --list`")
    add_out(run)
    _add_run_options(run)

    resume = add("resume", "run_commands:resume", "go on with a run, reusing all it has found")
    add_folder(resume)
    resume.add_argument("--scenario", type=Path, metavar="FILE", help="go on under this scenario")
    resume.add_argument("--retry-failed", action="store_true", help="run the failed trials again")
    _add_run_options(resume)

    status = add("status", "watch_commands:status", "show how a run stands")
    add_folder(status)
    status.add_argument("--json", action="store_true", help="print the fields of summary.json")
    status.add_argument("--watch", action="store_true", help="keep showing it until the run ends")

    stop = add("stop", "watch_commands:stop", "stop a run once its running trials have ended")
    add_folder(stop)
    stop.add_argument("--now", action="store_true", help="give up the running trials")

    init = add("init", "watch_commands:init", "write out a scenario to start from")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")
    init.add_argument("--example", metavar="NAME", default="starter", help="default: starter")
    init.add_argument("--list", action="store_true", help="list the examples")


def _add_run_options(command: Parser) -> None:
    command.add_argument("--workers", type=int, metavar="N", help="default: all cores; 0: no Ray")
    command.add_argument("--address", metavar="HOST:PORT", help="join this Ray cluster")
    command.add_argument("--detach", action="store_true", help="leave it running on the cluster")
    add_set(command, "change a key of the scenario, such as budget.steps=50 (none: its default)")
