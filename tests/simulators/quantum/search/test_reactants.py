import pytest
from rdkit import Chem

from network_store import InputError
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.settings import Chemistry
from tests.simulators.quantum.molecules import built

CHEMISTRY = Chemistry(reactants={"O": 1.0}, max_carbons=4)


def read(given, solvent=None):
    return read_reactant(given, Chemistry(reactants={given: 1.0}, solvent=solvent))


@pytest.mark.parametrize(
    "case",
    [
        ("CC(C)=O", None), ("CC(=O)O", "water"), ("COC(C)=O", "thf"), ("CC1CN1C", None),
        ("CS(C)=O", None), ("C[N+](=O)[O-]", None), ("[BH4-]", "thf"), ("C[Si](C)(C)Cl", None),
        ("OP(=O)(O)O", "water"), ("CI", None), ("[NH3+]CC(=O)[O-]", "water"),
    ],
)  # fmt: skip
def test_common_reagents_are_accepted(case):
    assert read(*case).minimum.wavenumbers.min() > -20


@pytest.mark.parametrize(
    ("given", "name", "charge", "unpaired"),
    [
        ("O=O", "[O][O]", 0, 2), ("O=O~singlet", "O=O", 0, 0), ("[CH2]", "[CH2]~triplet", 0, 2),
        ("[CH2]~singlet", "[CH2]", 0, 0), ("F[C]F", "F[C]F", 0, 0), ("[CH2-]C=O", "C=C[O-]", -1, 0),
        ("[CH2]C=C", "[CH2]C=C", 0, 1), ("[OH3+]", "[OH3+]", 1, 0), ("[H]", "[H]", 0, 1),
    ],
)  # fmt: skip
def test_names_charges_and_spins(given, name, charge, unpaired):
    found = read(given)
    structure = found.minimum.structure
    assert (found.name, structure.charge, structure.unpaired) == (name, charge, unpaired)


def test_a_file_states_its_charge(tmp_path):
    (tmp_path / "a.xyz").write_text("2\ncharge=-1\nO 0 0 0\nH 0 0 0.97")
    assert read(str(tmp_path / "a.xyz")).name == "[OH-]"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("[U]", "holds U"), ("[Na+].[Cl-]", "2 molecules"), ("[SeH2]", "holds Se"),
        ("[H+]", "take .OH3"), ("[N]", "more than two unpaired"), ("[CH3]~triplet", "no Lewis"),
        ("[NH3+]CC(=O)[O-]", "in the gas phase it turns into NCC"), ("O.O", "2 molecules"),
        ("[2H]O", "isotopes"), ("C(", "valid SMILES"), ("C O", "valid SMILES"),
        ("", "valid SMILES"), ("N" * 60, "max_atoms = 120"), ("C#CC#CC", "max_carbons = 4"),
        ("absent.xyz", "no such file"),
    ],
)  # fmt: skip
def test_chemistry_out_of_range_is_refused(given, cause):
    with pytest.raises(InputError, match=f"^reactant '.*{cause}"):
        read_reactant(given, CHEMISTRY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3\n\nO 0 0 0\nH 0 0 1", "announces 3 atoms"),
        ("2\n\nO 0 0 0\nH 0 0 nan", "line 4"),
        ("2\n\nO 0 0 0\nH 0 0 0.97", "give its charge= or multiplicity="),
        ("2\nmultiplicity=1\nO 0 0 0\nH 0 0 0.97", "9 electrons cannot"),
        ("2\ncharge=minus\nO 0 0 0\nH 0 0 0.97", "small whole number"),
        ("2\n\nH 0 0 0\nH 0 0 1.4", "Angstrom"),
        ("2\n\nH 0 0 0\nH 0 0 0", "closer than"),
    ],
)
def test_a_bad_xyz_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_reactant(str(tmp_path / "a.xyz"), CHEMISTRY)


def test_a_file_and_a_smiles_give_the_same_species(tmp_path):
    (tmp_path / "a.xyz").write_text(built("O=CC").to_xyz())
    a, b = (read_reactant(given, CHEMISTRY) for given in (str(tmp_path / "a.xyz"), "C(C)=O"))
    assert a.name == b.name == "CC=O"
    assert a.minimum.energy == pytest.approx(b.minimum.energy, abs=1e-5)


@pytest.mark.parametrize(
    ("given", "note"), [("OC=CO", "the lowest"), ("CC=N", "the lowest"), ("C[C@H](N)O", "racemate")]
)
def test_a_choice_made_for_the_user_is_reported(given, note):
    assert note in read_reactant(given, CHEMISTRY).warnings[0]


@pytest.mark.parametrize(("given", "unpaired"), [("S=O", 2), ("S=S", 2), ("[N]F", 2), ("FF", 0)])
def test_molecules_like_dioxygen_are_triplets(given, unpaired):
    assert read(given).minimum.structure.unpaired == unpaired


@pytest.mark.parametrize(
    ("title", "unpaired", "warns"),
    [
        ("Charge: 0, Mult: 3", 2, False), ("chrg=0 uhf=2", 2, False), ("0 1", 0, True),
        ("methylene", 2, True), ('charge="0" spin_multiplicity=1', 0, False),
    ],
)  # fmt: skip
def test_the_state_in_a_title(tmp_path, title, unpaired, warns):
    (path := tmp_path / "m.xyz").write_text(f"3\n{title}\nC 0 0 0\nH 0.95 0 0.5\nH -0.95 0 0.5\n")
    found = read(str(path))
    assert (found.minimum.structure.unpaired, bool(found.warnings)) == (unpaired, warns)


@pytest.mark.parametrize(
    "smiles", ["C1C2CC1C2", "C1C2CC12", "C1C23CC12C3", "C1N2CC1C2", "[C]12CC(C1)C2"]
)
def test_close_bridgeheads_are_bonded_only_where_they_are(smiles):
    chemistry = Chemistry(reactants={smiles: 1.0})
    name = read_reactant(smiles, chemistry).name
    assert Chem.CanonSmiles(name, useChiral=False) == Chem.CanonSmiles(smiles)
