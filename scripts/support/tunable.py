"""A build of potters whose constants can be set from the environment, so that a trial needs no compiling."""

import os
import re
import shutil
from pathlib import Path

from .program import ROOT, call

HEADER = Path("src/method/records/tuning.hpp")
CONSTANT = re.compile(r"inline constexpr (\w+) (k\w+) = ([^;]+);")
READER = """#include <cstdlib>
inline double tuned(const char* name, double usual) { return std::getenv(name) ? std::atof(std::getenv(name)) : usual; }
"""


def build_tunable(folder: Path) -> Path:
    """Returns the program, in which a variable such as $kTails takes that constant's place."""
    tree = folder / "tree"
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns("build", ".git", HEADER.name), dirs_exist_ok=True)
    text = CONSTANT.sub(r'inline const auto \2 = static_cast<\1>(tuned("\2", \3));', (ROOT / HEADER).read_text())
    text = text.replace("#pragma once\n", "#pragma once\n" + READER)
    if not (tree / HEADER).exists() or (tree / HEADER).read_text() != text:
        (tree / HEADER).write_text(text)
    call("cmake", "-S", tree, "-B", folder / "build")
    call("cmake", "--build", folder / "build", "--target", "potters", "--parallel", min(8, os.cpu_count() or 1))
    return folder / "build" / "potters"
