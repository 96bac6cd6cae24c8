"""The rules of docs/architecture.md, and that the docs are whole."""

import re

import pytest

from support.program import ROOT, potters

pytestmark = pytest.mark.release

# Each group stands on those before it, and within a group each word on the earlier ones; "+" joins equals.
GROUPS = {
    "base": "core grid+numerics pipeline parallel files net",
    "geo": "bands+legend gdal vectors output+rasters imagery+labels",
    "method": "model records forest+kernel features+sampling+storage lattice+zones evidence adaptation+guidance "
    "layers+prior+rules series+stages+training",
    "products": "maps pages+suggestions assessment delivery+report audit+publication+series",
    "app": "options+planning jobs registry cli",
}
LAYERS = [[f"{group}/{name}" for name in word.split("+")] for group in GROUPS for word in GROUPS[group].split()]
# The start of an outside header's name, and the start of the paths that may include it.
OWNERS = {
    r"mpi\.h": "base/parallel/",
    r"omp\.h": "base/parallel/",
    "hwy/": ("method/kernel/", "base/parallel/instruction_set"),
    "gdal|ogr|cpl_": ("geo/gdal/", "geo/vectors/", "geo/output/", "geo/rasters/"),
    r"hdf5\.h": "method/storage/hdf5_support",
    "curl/": "base/net/",
    "nlopt": "base/numerics/optimise",
    "(unsupported/)?Eigen/": ("base/numerics/", "method/model/"),
    "unicode/": "base/core/unicode",
    "isa-l/": "base/core/deflate",
    "xxhash": "base/core/checksum",
    "openssl/": "base/files/sha256",
    "nlohmann/": "base/files/json_file",
    "CLI/": "app/cli/parser",
    r"toml\+\+/": "app/cli/config",
}


def includes(folder, opening):
    return [
        (str(path.relative_to(folder)), name)
        for path in sorted(folder.rglob("*.[ch]pp"))
        for name in re.findall(rf'^#include {opening}([^">]+)', path.read_text(), re.M)
    ]


def test_a_folder_uses_only_those_of_earlier_layers():
    layer = {folder: n for n, folders in enumerate(LAYERS) for folder in folders}
    assert layer.keys() == {f"{path.parent.name}/{path.name}" for path in (ROOT / "src").glob("*/*")}
    uses = {(path.rpartition("/")[0], name.rpartition("/")[0]) for path, name in includes(ROOT / "src", '"')}
    assert [(user, used) for user, used in uses if used in layer and used != user and layer[used] >= layer[user]] == []


@pytest.mark.parametrize("header", OWNERS)
def test_an_outside_library_is_touched_in_one_place(header):
    users = [path for path, name in includes(ROOT / "src", "<") if re.match(header, name)]
    assert users and [path for path in users if not path.startswith(OWNERS[header])] == []


def test_headers_that_expose_a_library_stay_in_their_folder():
    for path, name in includes(ROOT / "src", '"'):
        assert "/gdal_" not in name or path.startswith(OWNERS["gdal|ogr|cpl_"])
        assert "/hdf5_" not in name or path.startswith("method/storage/")
        assert "/mpi_handles" not in name or path.startswith(("base/parallel/", "method/storage/record_file"))


def test_public_headers_need_only_the_standard_library():
    assert all(name.isidentifier() or name.startswith("potters/") for _, name in includes(ROOT / "include", '["<]'))


def test_the_reference_is_the_programs_own():
    assert (ROOT / "docs" / "commands.md").read_text() == potters("--manual=markdown")


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
