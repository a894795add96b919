"""A toy driver: two chains join into a longer one. Put your calculations where its sums are."""

import json
import sys
from typing import Any

Message = dict[str, Any]

MONOMER_MASS = 30.0  # g/mol
ROUGH, REFINED = 1.5, 0.2  # kJ/mol, the standard deviation of an energy


def chain_energy(length: int, request: Message) -> float:
    return float(request["options"]["bond_energy"] * (length - 1))


def saddle_energy(lengths: list[int], request: Message) -> float:
    apart = sum(chain_energy(length, request) for length in lengths)
    return float(apart + request["options"]["barrier"])


def chain(length: int, request: Message) -> Message:
    energy = chain_energy(length, request)
    return {"name": f"M{length}", "mass": MONOMER_MASS * length, "energy": energy, "sigma": ROUGH}


class Chains:
    def describe(self, request: Message) -> Message:
        return {
            "version": "1",
            "members": ["nominal", *(f"draw-{number}" for number in range(1, 25))],
            "species": [chain(1, request) | {"c0": 0.2}],
            "refinement": "the same sums with a smaller error",
        }

    def run(self, request: Message) -> Message:
        names = request["trial"]["species"]
        if len(names) == 1:
            return {}  # finding nothing is no error
        lengths = [int(name[1:]) for name in names]
        product = chain(sum(lengths), request)
        step = {"reactants": names, "products": [product["name"]], "sigma": ROUGH}
        step["energy"] = saddle_energy(lengths, request)
        return {"species": [product], "reactions": [step]}

    def refine(self, request: Message) -> Message:
        if "reaction" in request:
            lengths = [int(name[1:]) for name in request["reaction"]["reactants"]]
            return {"energy": saddle_energy(lengths, request), "sigma": REFINED}
        length = int(request["target"]["name"][1:])
        return {"energy": chain_energy(length, request), "sigma": REFINED}


if __name__ == "__main__":
    driver = Chains()
    answers = {"describe": driver.describe, "run": driver.run, "refine": driver.refine}
    for line in sys.stdin:
        request = json.loads(line)
        answer = answers.get(request["request"], lambda _: {"error": "unknown request"})
        print(json.dumps({"protocol": 1, "id": request["id"]} | answer(request)), flush=True)
