"""Tables written in a line or two, and networks compared in one."""

import numpy as np

from network_store.formats import inspect_network

SPECIES = "species,c0,energy\nA,0.5,0\nB,0.25,1.5\nC,0,-20.25\n"
REACTIONS = "reaction,ts_energy\nA + B = C,60.5\n"
RT = 8.314462618e-3 * 298.15
PREFACTOR = 6.212438e12  # k T / h at 298.15 K


def folder(path, species=SPECIES, reactions=REACTIONS, encoding="utf-8", **others):
    path.mkdir(exist_ok=True)
    for name, text in {"species": species, "reactions": reactions, **others}.items():
        if text is not None:
            (path / f"{name}.csv").write_bytes(text.encode(encoding))
    return path


def inspect(path, temperature=None, concentrations=None, **options):
    return inspect_network(path, temperature, concentrations or {}, options)


def quietly(path, **options):
    network, diagnostics = inspect(path, **options)
    # Many tests leave one of the three usual species out of their steps.
    doubts = [text for text in diagnostics.warnings if "takes part in no step" not in text]
    assert (diagnostics.errors, doubts) == ([], [])
    return network


def errors(path, **options):
    return "\n".join(inspect(path, **options)[1].errors)


def warned(path, **options):
    network, diagnostics = inspect(path, **options)
    assert diagnostics.errors == []
    return network, "\n".join(diagnostics.warnings)


def barriers(network, id="R1"):
    """[direction, member]"""
    step = network.reactions[id]
    return np.array(
        [
            step.ts_energy - sum(count * network.species[name].energy for name, count in side)
            for side in (step.reactants, step.products)
        ]
    )


def content(network):
    def plain(values):
        return None if values is None else values.tolist()

    return (
        network.members,
        network.temperature,
        network.corrections,
        [
            (s.name, s.c0, plain(s.energy), s.fixed, s.mass, s.smiles)
            for s in network.species.values()
        ],
        [
            (r.id, r.reactants, r.products, plain(r.ts_energy), plain(r.kf), plain(r.kr))
            for r in network.reactions.values()
        ],
    )
