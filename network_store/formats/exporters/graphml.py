"""GraphML for Cytoscape, Gephi or yEd: species and reactions are nodes, joined by their counts."""

from pathlib import Path
from typing import Any

import networkx as nx

from network_store.files import replacing
from network_store.formats.drafts.metadata import FORMAT_VERSION
from network_store.formats.exporters.snapshot import Snapshot
from network_store.model.network import Floats


def write_graphml(snapshot: Snapshot, path: Path) -> None:
    network = snapshot.network
    graph = nx.DiGraph(
        format_version=FORMAT_VERSION,
        temperature=snapshot.temperature,
        member=network.members[snapshot.member],
    )

    def add_node(kind: str, label: str, energy: Floats | None, **values: Any) -> str:
        values["energy"] = None if energy is None else float(energy[snapshot.member])
        known = {key: value for key, value in values.items() if value is not None}
        graph.add_node(f"{kind}:{label}", kind=kind, label=label, **known)
        return f"{kind}:{label}"

    for name, s in network.species.items():
        mass = s.mass and float(s.mass)
        add_node(
            "species",
            name,
            s.energy,
            c0=float(s.c0),
            fixed=bool(s.fixed),
            mass=mass,
            smiles=s.smiles,
        )
    for id, reaction in network.reactions.items():
        kf, kr = snapshot.constants[id]
        node = add_node(
            "reaction", id, reaction.ts_energy, equation=reaction.equation, kf=kf, kr=kr
        )
        for name, count in reaction.reactants:
            graph.add_edge(f"species:{name}", node, count=count)
        for name, count in reaction.products:
            graph.add_edge(node, f"species:{name}", count=count)
    with replacing(path, binary=True) as file:
        nx.write_graphml_xml(graph, file, named_key_ids=True)
