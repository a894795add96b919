"""Networks and look-ups that the tests of the report share."""

import csv
import html
import json
import re

from agent.reporting import read_results
from tests.builders import from_energies

AWKWARD = ("$x_1", "cat $a$", '"q" & {{7*7}}', "<script>", "=1+1")


def awkward_network():
    substrate, catalyst, bound, product, other = AWKWARD
    species = {substrate: (0.1, 0), catalyst: (1e-3, 0), bound: (0, -10), product: (0, -60)}
    steps = {
        f"{catalyst} + {substrate} = {bound}": 40,
        f"{bound} = {catalyst} + {product}": 68,
        f"{bound} = {catalyst} + {other}": 71,
    }
    network = from_energies(species | {other: (0, -50)}, steps)
    network.update_species(product, smiles="C[C@H](O)C=O")
    network.update_species(other, smiles="not a molecule")
    return network


def report_data_of(folder):
    summary = json.loads((folder / "summary.json").read_text())
    return read_results(folder, summary)


def page_text(folder):
    source = (folder / "report.html").read_text()
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", source)).split())


def numbers(folder, figure):
    with (folder / "figures" / f"{figure}.csv").open() as file:
        return list(csv.DictReader(file))
