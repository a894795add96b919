"""The grammar of the command for authors of drivers."""

from pathlib import Path

from agent.cli.options import AddCommand, add_set


def add_driver_commands(add: AddCommand) -> None:
    check = add("check-driver", "driver_commands:check", "try a scenario's driver on the protocol")
    check.add_argument("scenario", type=Path, help="a scenario file (TOML) that names the driver")
    check.add_argument(
        "--trials", type=int, default=100, metavar="N", help="the most to run; default: 100"
    )
    add_set(check, "change a key of the scenario, such as explorer.timeout=30")
