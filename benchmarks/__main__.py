import sys

from benchmarks import headline, other_work
from benchmarks.scaling import scaling
from benchmarks.total_variation import total_variation

PARTS = [
    headline.exact,
    headline.certified,
    headline.doubles,
    headline.other_systems,
    headline.harminv,
    other_work.fields,
    other_work.digits,
    other_work.ideals,
    other_work.layers,
    other_work.reading,
    total_variation,
    scaling,
]

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        print(f"## {name}\n", flush=True)
        parts[name]()
