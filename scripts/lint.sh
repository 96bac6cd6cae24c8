#!/bin/bash
# Every linter. clang-tidy needs the folder `build`, configured with the tests, as scripts/test.sh leaves it.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

find include src python tests examples -name '*.[ch]pp' -print0 | xargs -0 clang-format --dry-run -Werror
find scripts slurm examples .ci -type f \( -name '*.sh' -o -name '*.sbatch' -o -name submit -o -name run \) -print0 |
  xargs -0 shellcheck
/usr/bin/python3 -m flake8 scripts python qgis_plugin tests examples
/usr/bin/python3 -m mypy --no-error-summary scripts python qgis_plugin examples

# These are the merged units of src/CMakeLists.txt; the header filter takes in the sources that a unit includes.
scripts/tidy.py build "$CACHE/lint"
clang-tidy --quiet examples/library/main.cpp -- -std=c++20 -Iinclude -Ibuild/include 2>/dev/null
