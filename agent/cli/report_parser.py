"""The grammar of the command that writes a report."""

from pathlib import Path

from agent.cli.options import AddCommand


def add_report_command(add: AddCommand) -> None:
    report = add("report", "report_commands:report", "write report.html again, also during a run")
    report.add_argument("folder", type=Path, help="the folder of a run or of an analysis")
