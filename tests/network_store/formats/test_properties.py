"""What is written comes back, and what is damaged is refused with a message."""

import random
import shutil
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from network_store import InputError, Network, Reaction, Species, write_network
from network_store.model.equations import check_name
from network_store.model.rates import rate_constants
from tests.network_store.formats import test_goodvibes as goodvibes
from tests.network_store.tables import content, folder, inspect, warned

SAMPLES = Path(__file__).parents[1] / "samples"
AWKWARD = [
    "H+",
    "1a",
    "2-butene",
    "Pd(0)",
    "cat:L",
    "NO",
    "TS3,4",
    "\u03b1-pinene",
    "=A1",
    "'=A1",
    "# 1",
]
AWKWARD += [
    "ring",
    "2 ring",
    "C=C",
    "a;b",
    '"q"',
    "&lt;",
    "<b>",
    "1e5",
    "007",
    "time",
    "-",
    "#N/A",
    "species",
]


def is_name(text):
    try:
        check_name(text)
    except InputError:
        return False
    return True


@st.composite
def networks(draw):
    text = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).filter(is_name)
    names = draw(st.lists(text, min_size=1, max_size=8, unique=True))
    members = draw(
        st.lists(
            st.sampled_from(["1", "CCSD(T)", "a:b", "x,y", "B3LYP (eV)"]), unique=True, max_size=2
        )
    )
    network = Network(["nominal", *members], draw(st.none() | st.floats(200, 2000)))

    def ensemble(values):
        return [draw(values) for _ in network.members]

    positive = st.just(0.0) | st.floats(1e-20, 1e15)
    for name in names:
        mass, smiles = draw(st.none() | st.floats(1, 900)), draw(st.sampled_from([None, "C#N"]))
        energy = ensemble(st.floats(-100, 100))
        network.add_species(
            Species(name, draw(positive), energy, draw(st.booleans()), mass, smiles)
        )
    side = st.dictionaries(st.sampled_from(names), st.integers(1, 3), max_size=2)
    for id in draw(st.lists(text, max_size=5, unique=True)):
        left, right = draw(st.tuples(side, side).filter(lambda sides: sides[0] != sides[1]))
        if draw(st.booleans()):
            speed = {"ts_energy": ensemble(st.floats(-50, 200))}
        else:
            speed = {"kf": ensemble(positive), "kr": ensemble(positive)}
        network.add_reaction(Reaction(tuple(left.items()), tuple(right.items()), id=id, **speed))
    return network


@pytest.mark.parametrize("name", ["tables", "book.xlsx"])
@given(network=networks())
def test_tables_come_back_exactly(tmp_path, name, network):
    write_network(network, tmp_path / name)
    assert content(warned(tmp_path / name)[0]) == content(network)


@given(network=networks())
def test_sbml_comes_back_with_the_same_steps(tmp_path, network):
    write_network(network, tmp_path / "model.xml", member="nominal")
    back = warned(tmp_path / "model.xml")[0]
    assert (list(back.species), list(back.reactions)) == (
        list(network.species),
        list(network.reactions),
    )
    for name, species in network.species.items():
        assert back.species[name].c0 == approx(species.c0, rel=1e-14, abs=0)
        assert back.species[name].fixed == species.fixed
    for id, step in network.reactions.items():
        read = back.reactions[id]
        assert (read.reactants, read.products) == (step.reactants, step.products)
        expected = rate_constants(network, step, network.temperature or 298.15)
        assert (read.kf[0], read.kr[0]) == approx(expected, rel=1e-14, abs=1e-300)


PIECES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"1e999",
    b"nan",
    b"0",
    b" = ",
    b":",
    b"[",
    b"{",
    b"<",
    b"9" * 400,
    b"1e300",
    b"null",
]


def mutated(data, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(data) + 1)
        end = start + generator.choice([0, 1, 1, 3, 10, 200])
        lines = data.split(b"\n")
        how = generator.random()
        if how < 0.6:
            data = data[:start] + generator.choice([*PIECES, data[start:end] * 2]) + data[end:]
        else:
            lines[generator.randrange(len(lines))] = generator.choice(lines) if how < 0.8 else b""
            data = b"\n".join(lines)
    return data


def originals(kind, path):
    """What to read, the files to damage, and the options."""
    sample = warned(SAMPLES / "version-1")[0]
    if kind == "tables":
        shutil.copytree(SAMPLES / "version-1", path / "tables")
        return path / "tables", sorted((path / "tables").iterdir()), {"sigma": 1.0, "members": 3}
    if kind == "barriers":
        species = "species,c0,energy,mass\nA,1,0,2\nB,0,-3,2\nC,,,2\nTS,,60,2\n"
        steps = "reaction,ts,forward,reverse\nA = B,TS,,\nB = C,,50,60\nC = A,,70,58\n"
        folder(path, species, steps, covariance=",A,TS\nA,1,0.5\nTS,0.5,2\n")
        return path, sorted(path.iterdir()), {"standard_state": "1atm", "viscosity": 1.0}
    if kind in ("table", "document"):
        options = goodvibes.prepare(path, getattr(goodvibes, kind)())
        return path, [options["energies"]], {"energies": options["energies"]}
    if kind == "rms":
        shutil.copy(SAMPLES / "mechanism.rms", path / "file.rms")
    else:
        write_network(sample, path / f"file.{kind}", member="PBE" if kind == "xml" else None)
    return path / f"file.{kind}", [path / f"file.{kind}"], {}


def damage(file, data, generator):
    if file.suffix != ".xlsx" or generator.random() < 0.2:
        return file.write_bytes(mutated(data, generator))
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    chosen = generator.choice(list(parts))
    parts[chosen] = mutated(parts[chosen].replace(b"><", b">\n<"), generator)
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["tables", "barriers", "table", "document", "rms", "xml", "xlsx"])
def test_damaged_files_give_a_network_or_a_message(tmp_path, kind, rounds=150):
    path, files, options = originals(kind, tmp_path)
    warned(path, **options)
    generator, refused = random.Random(kind), 0
    for _ in range(rounds):
        file = generator.choice(files)
        data = file.read_bytes()
        damage(file, data, generator)
        network, diagnostics = inspect(path, **options)
        assert (network is None) == bool(diagnostics.errors)
        refused += network is None
        file.write_bytes(data)
    assert refused > rounds / 5
