"""Coverage-guided fuzzing of the parsers: `python -m benchmarks.fuzzing TARGET SECONDS FOLDER`.

It needs `pip install atheris`. Whatever raises another error than InputError is left in FOLDER.
"""

import contextlib
import json
import struct
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parents[1]
_SCRATCH = Path(tempfile.gettempdir(), "kinscout-fuzzing")
_TABLES = (
    "species,c0,energy (kcal/mol),sigma,group,mass\nA,1,0,1,X,2\nB,5 mol%,1 ± 2,,X,2\nTS,,20,,,2\n"
    "\freaction,ts,kappa,ligand\nA = B,TS,2,a\nA -> B,barrierless,,b\n",
    "species,c0 (mM),H,S (cal/(mol K))\nA,1,0,0\nB,0,-8,1\n"
    '\freaction,"ΔH‡ (80 °C)",ΔS‡,ΔG\nA = B,70,-80,-9\n',
    "\freaction;k (10^-3 M-1 min-1);kr;UF\n;;1/s;\nA + B <=> C;1,5 x 10-3;2;3\n",
    "\freaction,log A,n,Ea,Ea:PBE,forward,reverse\nA -> B,8,1,80,81,,\nB = C,,,,,50,60\n",
)
_BENCH = (
    "run,T (°C),A0 (mM),t (min),A (%),error,A + 2 B\na,20,5,0,100,1,1 ± 0.1\n,,,1:00:00,<2,,n.d.\n",
    "time;species;c;sd\n[h];;[10^-3 M];\n1,5;A;2;0,1\n",
    "time,until,add,amount,volume,T\nstart,,,,1 mL,\n1 min,2 h,B,2 mmol,5%,40C\n",
)


def read_tables(data: bytes) -> None:
    """A form feed parts the species from the reactions."""
    from network_store import read_network

    species, _, reactions = data.rpartition(b"\f")
    (_SCRATCH / "reactions.csv").write_bytes(reactions)
    (_SCRATCH / "species.csv").unlink(missing_ok=True)
    if species:
        (_SCRATCH / "species.csv").write_bytes(species)
    read_network(_SCRATCH, temperature=350.0 if len(data) % 2 else None)


def read_bench(data: bytes) -> None:
    """Measurements, or a recipe."""
    from network_store import build_network
    from network_store.formats.measured.reader import read_measured

    (path := _SCRATCH / "bench.csv").write_bytes(data)
    recipe = path if b"until" in data else None
    network = build_network("A -> B; k = 1", concentrations={"A": 1}, recipe=recipe)
    if not recipe:
        read_measured(path, network, "5%" if len(data) % 2 else None)


def read_equation(data: bytes) -> None:
    from network_store.model.equations import check_name, format_equation, parse_equation

    left, right = parse_equation(data.decode(errors="replace"), {"A", "2 ring", "H+", "C=C"})
    for name, _ in left + right:
        check_name(name)
    known = {name for name, _ in left + right}
    if not any(f"{count} {name}" in known for name, count in left + right):
        assert parse_equation(format_equation(left, right), known) == (left, right)


def read_journal(data: bytes) -> None:
    """A whole file, or else the content of one record, which gets the right checksums."""
    from agent import read_status
    from network_store.journal import frames as journal

    if not data.startswith(journal.MAGIC[:4]):
        head = struct.pack("<4sQI", b"\xc1KSF", len(data), zlib.crc32(data))
        data = journal.HEADER + head + struct.pack("<I", zlib.crc32(head)) + data
    (_SCRATCH / "journal").write_bytes(data)
    read_status(_SCRATCH)


def read_reply(data: bytes) -> None:
    from agent.explorers.drivers import client, messages, replies
    from agent.explorers.drivers.process import NoAnswer

    with contextlib.suppress(NoAnswer):
        reply = client._unwrap(data, 1)
        if "version" in reply:
            replies.read_reactants(messages.parse(messages.DriverDescription, reply), 0, 300.0)
        elif "trials" in reply:
            replies.read_trials(reply, {"A"})
        else:
            replies.read_findings(reply, {}, replies.Ensemble(("nominal", "other"), 0))


def read_mechanism(data: bytes) -> None:
    from network_store import read_network

    (_SCRATCH / "m.rms").write_bytes(data)
    read_network(_SCRATCH / "m.rms", temperature=900.0, concentrations={"NO": 0.01})


def _seeds(target: str) -> list[bytes]:
    import msgpack

    from network_store.journal.frames import read_frames

    atom = {"name": "A", "energy": [0, 1], "geometry": "1\ncharge=0\nH 0 0 0\n"}
    found = [
        atom,
        {"name": "B", "energy": 1, "sigma": 1, "mass": 2.0, "geometry": "2\n\nH 0 0 0\nH 0 0 1\n"},
    ]
    step = {
        "reactants": ["A", "A"],
        "products": ["B"],
        "energy": 5,
        "sigma": 1,
        "barrierless": True,
    }
    answers = [
        {"species": found, "reactions": [step], "lost": ["x"]},
        {"version": "1", "members": ["a", "b"], "species": [atom | {"c0": 1}]},
        {"trials": [{"key": "k", "species": ["A"], "detail": [1], "seconds": 1}]},
    ]
    sample = ROOT / "tests/agent/samples/quantum-v1/journal"
    events = [event for frame in list(read_frames(sample))[:4] for event in frame.content()]
    return {
        "tables": [each.encode() for each in _TABLES],
        "equations": [b"2 ring + 2A+H+ <=> C=C", "A ⇌ 2 B + C".encode(), b"-> A"],
        "journal": [sample.read_bytes()[:8000], msgpack.packb(events)],
        "replies": [json.dumps({"protocol": 1, "id": 1} | each).encode() for each in answers],
        "bench": [each.encode() for each in _BENCH],
        "mechanisms": [(ROOT / "tests/network_store/samples/mechanism.rms").read_bytes()],
    }[target]


TARGETS: dict[str, Callable[[bytes], None]] = {
    "tables": read_tables,
    "equations": read_equation,
    "journal": read_journal,
    "replies": read_reply,
    "mechanisms": read_mechanism,
    "bench": read_bench,
}


def try_once(target: str, data: bytes) -> None:
    from network_store import InputError, KinscoutWarning

    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", KinscoutWarning)
        TARGETS[target](data)


def main(target: str, seconds: str, folder: str) -> None:
    import atheris

    global _SCRATCH
    corpus, _SCRATCH = Path(folder, "corpus"), Path(folder, "scratch")
    for each in (corpus, _SCRATCH):
        each.mkdir(parents=True, exist_ok=True)
    with atheris.instrument_imports(include=["agent", "network_store"]):
        for index, seed in enumerate(_seeds(target)):
            (corpus / f"seed-{index}").write_bytes(seed)
            try_once(target, seed)
    limits = [f"-max_total_time={seconds}", "-rss_limit_mb=2000", "-timeout=10", "-max_len=8000"]
    atheris.Setup(
        [target, str(corpus), f"-artifact_prefix={folder}/", *limits],
        lambda data: try_once(target, data),
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
