"""The trials that a quantum run made, against those that expanding every species it found would
take: python benchmarks/quantum_savings.py RUN

The second count leaves out the species that those trials would find, so it is a lower bound.
"""

import argparse
from collections import Counter

from agent.explorers.factory import make_explorer
from agent.runs.folder import RunFolder
from agent.runs.ledger import Replay
from agent.scenario import stored_scenario
from network_store.journal import read_frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="the run's folder")
    folder = RunFolder.existing(parser.parse_args().run)
    state = Replay(folder).state
    network = state.network_so_far()
    explorer = make_explorer(stored_scenario(state.scenario))
    everything = len(explorer.trials(network, list(network.species), []))
    explorer.close()
    events = (event for frame in read_frames(folder.journal) for event in frame.content())
    ended = Counter(e["key"] for e in events if e["kind"] in ("trial_finished", "trial_failed"))
    print(f"{len(state.active)} of {len(network.species)} species were expanded")
    print(f"{len(ended)} trials, of which {ended.total() - len(ended)} were run twice")
    print(f"expanding all takes {everything} trials, {everything / len(ended):.1f} times as many")


if __name__ == "__main__":
    main()
