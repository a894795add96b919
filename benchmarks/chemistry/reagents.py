"""Common reagents, each read as a reactant in the gas, in water and in THF."""

from argparse import Namespace
from itertools import product

from benchmarks.harness import on_all_cores, print_table
from network_store import InputError
from simulators.quantum.search.reactants import read_reactant
from simulators.quantum.settings import MOST_ATOMS, Chemistry

_LISTED = """
O CO CCO CC(C)O CC(C)(C)O OCCO Oc1ccccc1 COC CCOCC C1CCOC1 C1COCCO1 C1CO1 CC1CO1 OO C=O CC=O
O=Cc1ccccc1 C=CC=O CC(C)=O O=C1CCCCC1 C=C=O OC=O CC(=O)O OC(=O)C(F)(F)F COC(C)=O CCOC(C)=O
CC(=O)OC(C)=O CC(=O)Cl O=C(Cl)Cl NC=O CN(C)C=O NC(N)=O CC#N C#N CN=C=O N CN CNC CN(C)C CCN(CC)CC
Nc1ccccc1 c1ccncc1 c1c[nH]cn1 CC1CN1C NN NO C[N+](=O)[O-] C=[N+]=[N-] CN=[N+]=[N-] O[N+](=O)[O-]
[H][H] N#N O=O [C-]#[O+] O=C=O [O-][O+]=O [N]=O [O-][N+]=O [N-]=[N+]=O C CC C=C C#C CC=C C=CC=C
C1C=CC=C1 c1ccccc1 Cc1ccccc1 C1CCCCC1 F Cl Br I FF ClCl BrBr II CCl CBr CI ClCCl ClC(Cl)Cl
CC(C)(C)Cl OCl S CS CSC CS(C)=O S=C=S O=S=O OS(=O)(=O)O O=S(Cl)Cl CS(=O)(=O)Cl P CP(C)C ClP(Cl)Cl
OP(=O)(O)O O=P(Cl)(Cl)Cl C=P(C)(C)C B FB(F)F OB(O)O [BH3-][NH3+] [SiH4] C[Si](C)(C)Cl [OH-] [OH3+]
[NH4+] [F-] [Cl-] [Br-] [I-] C[O-] CC(=O)[O-] [C-]#N [N-]=[N+]=[N-] [BH4-] [SH-] OC(=O)[O-]
[O-]C(=O)[O-] [O-][N+](=O)[O-] [O-]Cl F[B-](F)(F)F C[N+](C)(C)C C[C+](C)C [H] [OH] [CH3] [Cl] [Br]
O[O] [O] [CH2] Cl[C]Cl C[N+](C)(C)[O-]
"""
REAGENTS = _LISTED.split()
SOLVENTS = (None, "water", "thf")


def refusal(case: tuple[str, str | None]) -> str:
    smiles, solvent = case
    chemistry = Chemistry(reactants={smiles: 1.0}, solvent=solvent, max_atoms=MOST_ATOMS)
    try:
        read_reactant(smiles, chemistry)
    except InputError as error:
        return str(error)
    return ""


def run(_: Namespace) -> None:
    cases = list(product(REAGENTS, SOLVENTS))
    refused = [text for text in on_all_cores(refusal, cases) if text]
    print_table(["reagents", "cases", "refused"], [[len(REAGENTS), len(cases), len(refused)]])
    print("\n".join(refused))
