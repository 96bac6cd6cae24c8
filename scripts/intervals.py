#!/usr/bin/python3
"""Draws many samples of each design from a made-up map, and prints how often the 95% intervals hold the truth."""

import argparse
import tempfile
from pathlib import Path

from support.program import print_header, print_row
from support.samples import DESIGNS, Country, coverage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=f"by default all of: {', '.join(DESIGNS)}")
    parser.add_argument("--samples", type=int, default=120)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        country = Country(Path(work))
        print_header("Sample", "Accuracy", "Hectares", "By region", "Gain and loss", "Transitions", "With no interval")
        for name in options.designs or DESIGNS:
            found = coverage(country, name, options.samples)
            print_row(DESIGNS[name].__doc__, *(f"{100 * share:.1f}" for share in found.values()))


if __name__ == "__main__":
    main()
