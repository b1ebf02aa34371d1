"""Repeat the paper's experiments, and measure false rejections. Redraws two pictures in docs/."""

import argparse

from benchmarks import power, validity
from benchmarks.tables import print_machine

PARTS = {
    "scenarios": power.scenarios,
    "diamonds": power.price_and_clarity,
    "berkeley": power.berkeley,
    "proposition-2": power.empty_strata,
    "level": validity.false_rejections,
    "flips": validity.sign_flips,
    "ordered": validity.ordered_items,
    "small-alpha": validity.small_alpha,
    "shortcuts": validity.shortcuts,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--repetitions", type=int, default=2000, help="data sets for each figure")
    args = parser.parse_args()
    print_machine("pgmpy", "causal-learn")
    for part in args.only:
        PARTS[part](args.repetitions)


if __name__ == "__main__":
    main()
