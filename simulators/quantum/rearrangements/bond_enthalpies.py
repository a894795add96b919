"""Mean bond enthalpies, and the energies of charged atoms, in kJ/mol."""

from functools import cache

# These are for a single, a double and a triple bond, from the heats of atomisation of the simplest
# molecules that have them. The triple bond of C and O is
# that of an acylium ion, since carbon monoxide is written as a carbene.
_BONDS = {
    "H H": (436,), "B H": (400,), "C H": (413,), "H N": (391,), "H O": (463,), "F H": (567,),
    "H Si": (360,), "H P": (330,), "H S": (365,), "Cl H": (431,), "Br H": (366,), "H I": (299,),
    "C C": (348, 600, 816), "C N": (293, 545, 865), "C O": (350, 690, 970), "C F": (470,),
    "B C": (372,), "C Si": (330,), "C P": (270, 480), "C S": (280, 500), "C Cl": (335,),
    "Br C": (280,), "C I": (225,), "N N": (165, 420, 941), "N O": (201, 460), "O O": (175, 495),
    "F N": (272,), "F O": (190,), "Cl N": (200,), "Cl O": (203,), "S S": (266, 425),
    "O S": (280, 450), "O P": (360, 650), "O Si": (460,), "B O": (536,), "B N": (445,),
    "F Si": (590,), "Cl Si": (400,), "B F": (640,), "B Cl": (450,), "F F": (155,), "Cl Cl": (242,),
    "Br Br": (193,), "I I": (151,), "Si Si": (226,), "P P": (201,), "B B": (293,),
}  # fmt: skip
_ELECTRONEGATIVITIES = {
    "H": 2.2, "B": 2.04, "C": 2.55, "N": 3.04, "O": 3.44, "F": 3.98, "Si": 1.9, "P": 2.19,
    "S": 2.58, "Cl": 3.16, "Br": 2.96, "I": 2.66,
}  # fmt: skip
_PAULING = 96.5  # per square of the difference in electronegativity
_PI_BOND = 150.0  # where none is listed
_PKA = 5.7  # kJ/mol for one unit, at room temperature
# These are pKa values in water: of the hydride for an anion, and of the onium ion for a cation.
_ACIDS = {"H": 35, "C": 50, "N": 36, "O": 17, "F": 5, "Si": 35, "P": 27, "S": 10, "Cl": -5,
          "Br": -7, "I": -9}  # fmt: skip
_ONIUM_IONS = {"N": 9, "O": -2, "P": 5, "S": -6, "Cl": -20, "Br": -20, "I": -20}
# These fit the heterolysis of alkyl chlorides, and the adducts of Lewis acids with anions.
_CARBOCATION, _ATE_COMPLEX = 330.0, -60.0


@cache
def bond_enthalpy(one: str, other: str, order: int) -> float:
    """Use Pauling's rule for a bond that is not listed."""
    if not order:
        return 0.0
    if not (listed := _BONDS.get(" ".join(sorted((one, other))))):
        mean = (bond_enthalpy(one, one, 1) + bond_enthalpy(other, other, 1)) / 2
        polarity = _ELECTRONEGATIVITIES[one] - _ELECTRONEGATIVITIES[other]
        return mean + _PAULING * polarity**2 + _PI_BOND * (order - 1)
    return listed[min(order, len(listed)) - 1] + _PI_BOND * max(order - len(listed), 0)


@cache
def ion_enthalpy(symbol: str, charge: int, gains_a_bond: bool) -> float:
    """Return what a formal charge adds to the bond enthalpies, in a polar solvent.

    The zero is that of the solvated proton, and cancels in every reaction.
    """
    to_hydrogen = bond_enthalpy(symbol, "H", 1)
    if charge < 0:
        return -charge * (_ATE_COMPLEX if gains_a_bond else _PKA * _ACIDS[symbol] - to_hydrogen)
    if gains_a_bond:
        return charge * (to_hydrogen - _PKA * _ONIUM_IONS[symbol])
    return _CARBOCATION if symbol == "C" else 2 * _CARBOCATION
