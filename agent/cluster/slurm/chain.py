"""The jobs that carry a run on, one after another.

Each job queues the next as soon as it starts, and withdraws it once the run has ended. That holds
under a time limit, pre-emption, a dead node and a kill alike, none of which need give warning.
"""

import contextlib
import json
import time
from pathlib import Path

from agent.cluster.slurm.commands import call, show
from network_store import InputError
from network_store.files import replacing
from network_store.journal.serialisation import JsonDict

FORMAT_VERSION = 1
MOST_FRUITLESS_JOBS = 3  # in a row
_CHAINED = "--chained"  # so that a job does nothing unless the note names it
_QUICKLY = 10.0  # s; a job has about 30 between SIGTERM and SIGKILL


class Chain:
    def __init__(self, run_folder: Path):
        self.script = run_folder / "slurm" / "job.sh"
        self._note = run_folder / "slurm" / "next-job.json"

    def write_script(self, text: str) -> None:
        self.script.parent.mkdir(exist_ok=True)
        with replacing(self.script) as file:
            file.write(text)

    def submit(self) -> str:
        """The first job's id."""
        job = _sbatch(str(self.script), _CHAINED)
        self._write(job, progress=None, fruitless=0)
        return job

    def take_over(self, job: str, progress: int) -> None:
        """Queues the next job. `progress` is any count that grows as the run gets on."""
        note = self._read()
        fruitless = note["fruitless"] + 1 if self.names(job) and note["progress"] == progress else 0
        if fruitless >= MOST_FRUITLESS_JOBS:
            self._note.unlink()
            raise Fruitless(
                f"{fruitless} jobs in a row have finished no calculation, so no more are queued. "
                "See their logs; if a trial needs longer than a job lasts, raise --time"
            )
        following = _sbatch(f"--dependency=afterany:{job}", str(self.script), _CHAINED)
        if note and self.is_withdrawn():  # while sbatch was at work; that job will end at once
            return
        self._write(following, progress, fruitless)

    def names(self, job: str) -> bool:
        return self._read().get("job") == job

    def awaits(self, job: str) -> bool:
        """A job may start before its submitter has written the note."""
        deadline = time.monotonic() + _QUICKLY
        while not self.names(job) and time.monotonic() < deadline:
            time.sleep(0.2)
        return self.names(job)

    def is_withdrawn(self) -> bool:
        return not self._note.exists()

    def next_job(self) -> str | None:
        """The one that is to go on with the run, if SLURM still has it."""
        job: str | None = self._read().get("job")
        if job is None:
            return None
        try:
            states = "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED"
            listed = call("squeue", "--noheader", states, f"--jobs={job}", patience=_QUICKLY)
        except InputError as error:
            return None if "Invalid job id" in str(error) or "not installed" in str(error) else job
        return job if listed else None

    def withdraw(self) -> str | None:
        """Returns the job that was next. If it cannot be cancelled, it ends as it starts."""
        job = self.next_job()
        self._note.unlink(missing_ok=True)
        if job:
            with contextlib.suppress(InputError):
                call("scancel", job, patience=_QUICKLY)
        return job

    def _read(self) -> JsonDict:
        try:
            note = dict(json.loads(self._note.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}
        return note if note.get("format_version") == FORMAT_VERSION else {}

    def _write(self, job: str, progress: int | None, fruitless: int) -> None:
        note = {"job": job, "progress": progress, "fruitless": fruitless}
        with replacing(self._note) as file:
            json.dump({"format_version": FORMAT_VERSION} | note, file)


class Fruitless(InputError):
    pass


def was_cancelled(job: str) -> bool:
    """By a person. SLURM sends the same signal at a time limit and for pre-emption."""
    try:
        facts = show("job", job, _QUICKLY)
    except InputError:
        return False
    by_slurm = facts.get("Reason") != "None" or facts.get("PreemptTime", "None") != "None"
    return facts.get("JobState") in ("CANCELLED", "COMPLETING") and not by_slurm


def _sbatch(*arguments: str) -> str:
    return call("sbatch", "--parsable", *arguments).splitlines()[-1].partition(";")[0]
