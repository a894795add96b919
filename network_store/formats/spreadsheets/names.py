"""The quantities that a table can hold, and the headers that stand for them."""

import re
from collections.abc import Sequence

SPECIES_COLUMNS = (
    "species", "c0", "energy", "sigma", "fixed", "mass", "smiles", "group", "h", "s",
)  # fmt: skip
REACTION_COLUMNS = (
    "reaction", "id", "ts_energy", "ts", "forward", "reverse", "sigma", "kf", "kr",
    "reaction_energy", "reaction_h", "reaction_s",
    "ts_h", "ts_s", "forward_h", "forward_s", "reverse_h", "reverse_s",
    "a", "log_a", "ln_a", "n", "ea", "kappa", "degeneracy", "rate_uncertainty",
)  # fmt: skip
FREE_ENERGIES = ("energy", "ts_energy", "forward", "reverse", "reaction_energy")
ENERGIES = (*FREE_ENERGIES, "sigma", "h", "ts_h", "forward_h", "reverse_h", "reaction_h", "ea")
ENTROPIES = ("s", "ts_s", "forward_s", "reverse_s", "reaction_s")
RATES = ("kf", "kr", "a", "log_a", "ln_a")
PER_MEMBER = (*(each for each in ENERGIES if each != "sigma"), *ENTROPIES, *RATES)
NUMERIC = (*PER_MEMBER, "c0", "sigma", "mass", "n", "kappa", "degeneracy", "rate_uncertainty")

_OTHER_NAMES = {
    "species": "name structure compound",
    "c0": "c_0 c₀ conc concentration initial_concentration starting_concentration",
    "energy": "g dg δg ∆g free_energy gibbs gibbs_energy gibbs_free_energy",
    "sigma": "sd uncertainty",
    "reaction": "reactions equation rx rxn",
    "ts": "transition_state",
    "ts_energy": "g_ts transition_state_energy",
    "forward": "barrier forward_barrier barrier_forward gdir",
    "reverse": "reverse_barrier barrier_reverse backward ginv",
    "kf": "k_f k_forward",
    "kr": "k_r kb k_reverse",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}

_ON, _BACK = "(f|fwd|for|forward)", "(r|b|rev|reverse|back|backward)"
_ACTIVATION = "(d?{0}(‡|act|a)|d‡{0}|activation{1}|{1}ofactivation)"
_G = _ACTIVATION.format("g", "(gibbs)?(freeenergy|gibbsenergy)")
_H, _S = _ACTIVATION.format("h", "enthalpy"), _ACTIVATION.format("s", "entropy")
_AS_PRINTED = {  # without spaces and marks, and with d for a delta
    "species": "label|intermediate|molecule|stationarypoint",
    "c0": "loading|initialconc|c(init|start)|amount",
    "energy": "(rel|qh)?d{0,2}g(rel|sol|soln|solution|aq|298|qh|corr|0)?|rel(ative)?freeenergy",
    "h": "(rel)?d?h(rel|298|0)?|enthalpy",
    "s": "(rel)?d?s(rel|298|0)?|entropy",
    "reaction": "(elementary|reaction)?step|elementaryreaction",
    "forward": f"{_ON}?({_G}|freeenergybarrier|activationbarrier)({_ON}|sol|298)?",
    "reverse": f"{_BACK}{_G}|{_G}{_BACK}",
    "forward_h": f"{_ON}?{_H}{_ON}?",
    "forward_s": f"{_ON}?{_S}{_ON}?",
    "reverse_h": f"{_BACK}{_H}|{_H}{_BACK}",
    "reverse_s": f"{_BACK}{_S}|{_S}{_BACK}",
    "ts_h": "hts",
    "ts_s": "sts",
    "reaction_energy": "dg(r|rxn|reaction|0|sol)?|drg|reactionfreeenergy",
    "reaction_h": "dh(r|rxn|0)?|drh",
    "reaction_s": "ds(r|rxn|0)?|drs",
    "kf": r"k(\+|fwd|for)?|rateconstant|forwardrateconstant",
    "kr": "k(rev|back|backward)|reverserateconstant",
    "a": "prefactor|preexponential(factor)?|afactor",
    "log_a": "(log|log10|lg)a",
    "ln_a": "lna",
    "n": "b|beta|β|temperatureexponent",
    "ea": "e(a|act)(/r)?|e/r|activationenergy",
    "kappa": "κ|transmissioncoefficient|tunnell?ing(factor)?",
    "degeneracy": "(reaction)?(path)?degeneracy|statisticalfactor|symmetryfactor",
    "rate_uncertainty": "uf|uncertaintyfactor",
}


def quantities_of(
    names: list[str], known: tuple[str, ...], rows: Sequence[list[str]] = ()
) -> list[str]:
    """For each header's name the quantity, or else the name in lower case.

    A proper name goes before another name, and that before a spelling from print. The loser is an
    extra column. A barrier and a rate constant do not compete if no row has both.
    """
    plain = [re.sub(r"[\s-]+", "_", name.casefold()) for name in names]
    if "k1" in plain and {"k-1", "k_-1"} & {*names} and "k2" not in plain:
        names = [
            {"k1": "k", "k_1": "k-"}.get(p, name) for p, name in zip(plain, names, strict=True)
        ]
    found = plain
    for meanings in ([_ALIASES.get(each) for each in plain], [_printed(n, known) for n in names]):
        taken = set(found)
        rivals = taken - {"kf", "forward"} if _are_apart(found, meanings, rows) else {*taken}
        if rivals & {"ts_energy", "kf"} or (found is not plain and "ts" in rivals):
            taken |= {"forward", "reverse"}
        if found is not plain and rivals & {"ts_energy", "ts", "forward"}:
            taken |= {"kf", "kr"}
        found = [
            meaning if own not in known and meaning in known and meaning not in taken else own
            for own, meaning in zip(found, meanings, strict=True)
        ]
    return found


def _are_apart(found: list[str], meanings: list[str | None], rows: Sequence[list[str]]) -> bool:
    constants, barriers = (
        {
            number
            for index, candidates in enumerate(zip(found, meanings, strict=True))
            if quantity in candidates
            for number, row in enumerate(rows)
            if "".join(row[index : index + 1]).strip()
        }
        for quantity in ("kf", "forward")
    )
    return bool(constants and barriers and not constants & barriers)


def _printed(name: str, known: tuple[str, ...]) -> str | None:
    if name == "K":  # an equilibrium constant
        return None
    if re.fullmatch(r"k_?[-\u2212]", name):
        return "kr"
    plain = re.sub(r"delta|[δ∆]", "d", name.casefold())
    plain = re.sub(r"[⧧≠†ǂ#]|ddagger", "‡", plain)
    plain = re.sub(r"[\s_°º^{}$\\.,-]", "", plain)
    return next(
        (q for q in known if q in _AS_PRINTED and re.fullmatch(_AS_PRINTED[q], plain)), None
    )
