from pathlib import Path

import pytest

from network_store import InputError
from network_store.formats.geometries import read_geometries, write_geometries
from tests.builders import from_energies

NAME = 'O/C=C\\O "x"'


def bare():
    return from_energies({NAME: (1, 0.0), "B": (0, 0.0)}, {f"{NAME} = B": 50.0})


def test_the_first_format_is_read_and_written_again(tmp_path):
    network, again = bare(), bare()
    read_geometries(network, Path(__file__).parent / "samples")
    network.update_reaction("R1", geometry="1\n\nC 1 2 3\n")
    write_geometries(network, tmp_path)
    read_geometries(again, tmp_path)
    assert again.species[NAME].geometry == "2\n\nH 0 0 0\nH 0 0 0.74\n"
    assert again.species["B"].geometry == "1\n\nHe 0 0 0\n"
    assert again.reactions["R1"].geometry == "1\n\nC 1 2 3\n"


def test_charges_and_spins_are_kept(tmp_path):
    network, again = bare(), bare()
    (tmp_path / "species.xyz").write_text("1\nB charge=-1 multiplicity=2\nO 0 0 0\n")
    read_geometries(network, tmp_path)
    network.update_reaction("R1", geometry="1\nE=-3 charge=1\nC 1 2 3\n")
    write_geometries(network, tmp_path)
    read_geometries(again, tmp_path)
    assert again.species["B"].geometry == "1\ncharge=-1 multiplicity=2\nO 0 0 0\n"
    assert again.reactions["R1"].geometry == "1\ncharge=1\nC 1 2 3\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\nB\nH 0 0 0\n2\nB\nH 0 0 0\n", "from line 4: line 1 announces 2"),
        ("1\nb\nH 0 0 0\n", "did you mean 'B'"),
        ('1\nkinscout_xyz=2 name="B"\nH 0 0 0\n', "newer kinscout"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, cause):
    (tmp_path / "species.xyz").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_geometries(bare(), tmp_path)
