"""Does each input of PyPSA's components, set alone, give PyPSA's own optimum or a note?

python benchmarks/pypsa_inputs.py [SEED] [ROLE ...]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import hertzline

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from pypsa_trials import block_cost, change, excuses, island, pypsa_cost, roles, trials


def verdict(network, known: set[str]) -> str:
    imported = hertzline.import_pypsa(network)
    with tempfile.TemporaryDirectory() as folder:
        hertzline.save_case(imported.case, folder)
        case = hertzline.load_case(folder)
    if excuses(imported) - known:
        return "noted"
    ours, theirs = block_cost(case), pypsa_cost(network)
    agree = ours == theirs or (None not in (ours, theirs) and np.isclose(ours, theirs, rtol=1e-6))
    return "same optimum" if agree else f"WRONG: {ours} against {theirs}"


def main() -> int:
    chance = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    counts: Counter[str] = Counter()
    known_roles = roles(chance)
    for role in sys.argv[2:] or known_roles:
        network = island(known_roles[role], chance)
        known = excuses(hertzline.import_pypsa(network))
        for component, name, attribute, value in trials(network, known_roles[role], chance, both_forms=True):
            undo = change(component, name, attribute, value)
            found = verdict(network, known)
            undo()
            counts[found.partition(":")[0]] += 1
            if found.startswith("WRONG"):
                print(f"{name}, {attribute} = {value}: {found}", flush=True)
    print(", ".join(f"{count} {found}" for found, count in counts.items()))
    return counts["WRONG"] > 0


if __name__ == "__main__":
    sys.exit(main())
