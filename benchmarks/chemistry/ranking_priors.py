"""Where the fit of the barrier estimate starts from, in kJ/mol.

These are textbook values: ring strains, resonance energies, and the barriers of well-known
thermoneutral reactions. A term that no published barrier has keeps its value.
"""

ENTHALPY = {
    "tabulated": 1,
    **dict.fromkeys(["C-C", "C=C", "C#C", "C-H", "C-N", "C=N", "C#N", "C-O", "C=O"], 0),
    **dict.fromkeys(["C#O", "H-H", "H-N", "H-O", "N-N", "N=N", "N#N", "N-O", "N=O", "N#O"], 0),
    **dict.fromkeys(["O-O", "O=O", "O#O"], 0),
    "dipole": 60, "dipole N+": -70, "dipole saturated N+": 10, "dipole O+": 130, "dipole C+": 200,
    "dipole C-": 150, "terminal C-": 100, "dipole N-": 40, "dipole O-": -30,
    "dipole with a triple bond": 140, "delocalised dipole": -90,
    "free carbene": 110, "vinylidene": -30, "isonitrile": -275, "carbon monoxide": -386,
    "nitrene": 110, "carbene by donor": -120, "carbene by pi": -50, "carbene by alkyl": -35,
    "alkyl radical": 20, "vinyl radical": 45, "acyl radical": -40, "diazenyl radical": -110,
    "aminyl radical": 40, "heteroatom radical": -10, "radical by donor": -25, "radical by pi": -60,
    "radical by alkyl": -8, "heteroatom radical by pi": -70, "heteroatom radical by donor": -85,
    "cation by donor": -130, "cation by pi": -80, "cation by alkyl": -38, "vinyl cation": 60,
    "anion by acceptor": -170, "anion by pi": -70, "acetylide": -130,
    "cumulene with 0 heteroatoms": 15, "cumulene with 1 heteroatoms": -40,
    "cumulene with 2 heteroatoms": -110, "carbon dioxide": -120, "expanded octet": 90,
    "hypervalent bond": 130, "electronegative ligand": -70, "ylidic bond": 130, "bare oxide": -240,
    "geminal heteroatoms": -35, "conjugation": -40, "donor on acceptor": -105, "donor on pi": -30,
    "alkyl on acceptor": -25, "alkyl on pi": -9,
    "ring of 3": 110, "ring of 4": 105, "ring of 5": 22, "ring of 6": 0, "ring of 7": 22,
    "sp2 in a ring of 3": 50, "sp2 in a ring of 4": 10, "sp in a ring of 5": 150,
    "sp in a ring of 6": 90, "aromatic ring of 6": -85, "aromatic ring of 5": -50,
    "antiaromatic ring": 120, "fused aromatic rings": 45, "bridged rings": 12,
    "bridgehead double bond": 100, "fused small rings": 20, "sp2 between small rings": 50,
}  # fmt: skip

_CYCLIC, _OPEN = ("allowed", "forbidden", "spiro"), ("polar", "cationic", "radical", "carbene")
_OPEN_BONDS = {
    "CC": 40,
    "CH": 28,
    "HH": 25,
    "HX": 5,
    "CX": 25,
    "soft": 12,
    "further bond": 15,
    "pi": 5,
}
_BY_KIND = {  # in the order of _CYCLIC and then _OPEN, as far as they apply
    "": (70, 200, -80, 10, -30, 10, 50),
    " with a lone pair": (-5, -45, 0),
    " with an sp atom": (5, -15, 0),
    " with a heterocumulene": (-10, -60, 0),
    " with a ketene": (-10, -90, 0),
    " with an empty orbital": (-40, -220, 40),
    " electrocyclic": (20, -90, 0),
    " H in a ring of 3": (40, 0, 40, 90, 0, 90, 0),
    " H in a ring of 4": (60, 20, 40, 90, 50, 90, 20),
    " H in a ring of 5": (10, 10, 0, 30, 10, 30, 10),
    " 1,2-shift of C": (40, 40, 60, 20, -10, 120, 20),
    " substitution at C": (130, 70, 100, 55, 55, 110, 90),
}  # fmt: skip

INTRINSIC = {
    **{kind + term: value for term, values in _BY_KIND.items()
       for kind, value in zip(_CYCLIC + _OPEN, values, strict=False)},
    **{f"{kind} {bond}": value for kind in _OPEN for bond, value in _OPEN_BONDS.items()},
    "polar association": 15, "radical association": 5, "carbene association": 30,
    "cyclic CC": 35, "cyclic CH": 35, "cyclic CX": 30, "cyclic HH": 45, "cyclic HX": 10,
    "cyclic XX": 25, "cyclic M": 10, "cyclic Y": 15, "cyclic pi CC": 4, "cyclic pi CX": 2,
    "shortcut H in a ring of 3": -30, "shortcut H in a ring of 4": 80,
    "shortcut H in a ring of 5": 40, "hydrocarbon shortcut H in a ring of 3": -50,
    "third bond between carbons": 90, "dipolar": 0, "cheletropic": -10, "further electron pair": 15,
    "further bond": 10, "third bond": 30, "acceptor beside": -15,
    "substitution at a soft atom": 15, "substitution at N or O": 40, "substitution at acyl": 5,
    "substitution at sp2": 70, "substitution in a ring of 4": 40, "substitution in a ring of 5": 10,
    "gap": 50, "gap in an opening ring": 20, "crowding": 2,
}  # fmt: skip
