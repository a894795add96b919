"""kinscout submit"""

from argparse import Namespace
from pathlib import Path
from shlex import quote

from agent.cli.flags import Parser, add_set

PURPOSE = "submit a run to SLURM, in as many jobs as it takes"


def add_flags(command: Parser) -> None:
    add = command.add_argument
    add("source", type=Path, metavar="SCENARIO|DIR", help="a scenario, or a run to go on with")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for a new run, which every node must see",
    )
    add("--nodes", type=int, metavar="N", help="the number of nodes (default: 1)")
    add("--cpus", type=int, metavar="N", help="the number of cores on each node (default: all)")
    add(
        "--time",
        metavar="LIMIT",
        help="the time limit of one job, such as 48:00:00 (default: the partition's)",
    )
    add(
        "--sbatch",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other option of sbatch, such as partition=long; may be repeated",
    )
    add("--script-only", action="store_true", help="write the job's script, and submit nothing")
    add("--retry-failed", action="store_true", help="run the failed trials again")
    add_set(command, "change a key of the scenario, such as budget.steps=50 (none: its default)")


def execute(arguments: Namespace) -> None:
    from agent.cluster.slurm.chain import Chain
    from network_store import InputError

    folder = arguments.out or arguments.source
    name, chain = quote(str(folder)), Chain(folder.absolute())
    if not arguments.out and not folder.is_dir():
        raise InputError(f"{folder} is no run's folder; a scenario needs --out DIR")
    if job := chain.next_job():
        raise InputError(f"job {job} is queued for {folder} already; `kinscout stop` cancels it")
    script = _script(arguments, folder.absolute(), chain.script.exists())
    if not _prepare(arguments):
        print(f"{name} is complete. To go further, change its question with --set.")
        return
    if script:
        chain.write_script(script)
    if arguments.script_only:
        print(f"Wrote {quote(str(chain.script))}. To submit it: kinscout submit {name}")
        return
    try:
        job = chain.submit()
    except InputError as error:
        raise InputError(
            f"{error}\nThe run is set up. To try again: kinscout submit {name}"
        ) from None
    print(f"Submitted job {job}. To follow it: kinscout status {name} --watch")


def _script(arguments: Namespace, folder: Path, has_one: bool) -> str | None:
    """None to keep the one that is there, which the user may have edited."""
    from agent.cluster.slurm.script import Allocation, job_script
    from agent.runs.folder import RunFolder
    from agent.runs.journal import Replay
    from agent.runs.opening import load_scenario

    given = {k: v for k in ("nodes", "cpus", "time") if (v := getattr(arguments, k)) is not None}
    if has_one and not given and not arguments.sbatch:
        return None
    options = {key.lstrip("-"): v for key, _, v in (s.partition("=") for s in arguments.sbatch)}
    source = (
        arguments.source
        if arguments.out
        else Replay(RunFolder.existing(folder)).state.config.settings
    )
    explorer = load_scenario(source, dict(arguments.set)).explorer
    return job_script(folder, Allocation(**given, options=options), explorer)


def _prepare(arguments: Namespace) -> bool:
    from agent.running import prepare_resumption, prepare_run

    if arguments.out:
        prepare_run(arguments.source, arguments.out, dict(arguments.set))
        return True
    return prepare_resumption(arguments.source, dict(arguments.set), arguments.retry_failed)
