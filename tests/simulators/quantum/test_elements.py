from simulators.quantum.elements import MASSES, NUMBERS, RADII

# IUPAC's abridged atomic weights, and the radii of Cordero et al., Dalton Trans. 2008, 2832.
PUBLISHED = {
    "H": (1, 1.008, 0.31), "B": (5, 10.81, 0.84), "C": (6, 12.011, 0.76), "N": (7, 14.007, 0.71),
    "O": (8, 15.999, 0.66), "F": (9, 18.998, 0.57), "Si": (14, 28.085, 1.11),
    "P": (15, 30.974, 1.07), "S": (16, 32.06, 1.05), "Cl": (17, 35.45, 1.02),
    "Br": (35, 79.904, 1.20), "I": (53, 126.904, 1.39), "Li": (3, 6.94, 1.28),
    "Ti": (22, 47.867, 1.60), "Rh": (45, 102.905, 1.42), "Pt": (78, 195.084, 1.36),
}  # fmt: skip


def test_a_new_release_of_the_library_cannot_change_results_unnoticed():
    found = {symbol: (NUMBERS[symbol], MASSES[symbol], RADII[symbol]) for symbol in PUBLISHED}
    assert found == PUBLISHED | {"F": (9, 18.998, 0.64)}  # F2 needs a larger radius.
