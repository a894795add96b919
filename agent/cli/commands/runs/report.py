"""kinscout report"""

from argparse import Namespace
from pathlib import Path

from agent.cli.flags import Parser
from agent.meter import Meter

PURPOSE = "write report.html again, also during a run"


def add_flags(command: Parser) -> None:
    command.add_argument("folder", type=Path, help="the folder of a run or of an analysis")
    command.add_argument(
        "--pdf",
        action="store_true",
        help="also write each figure as a PDF that fits a journal's columns",
    )


def execute(arguments: Namespace) -> None:
    with Meter("writing the report"):
        from agent.reporting import build_report

        page = build_report(arguments.folder, pdf=arguments.pdf)
    print(f"The report is {page}")
