"""The command that writes a report."""

from argparse import Namespace

from agent.report.rebuilding import build_report


def report(arguments: Namespace) -> None:
    print(f"The report is {build_report(arguments.folder)}")
