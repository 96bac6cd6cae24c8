"""The rules of docs/architecture.md, and that the docs are whole."""

import re

import pytest

from support.program import ROOT, potters

pytestmark = pytest.mark.release

LAYERS = [
    ["core"],
    ["model", "grid"],
    ["kernel"],
    ["parallel"],
    ["files"],
    ["net", "options"],
    ["geo"],
    ["labels", "storage", "sampling"],
    ["features"],
    ["zones", "lattice"],
    ["evidence"],
    ["adaptation", "guidance"],
    ["mapping", "imagery", "evaluation"],
    ["training", "planning", "delivery"],
    ["jobs"],
    ["cli"],
]
# The start of an outside header's name, and the start of the paths that may include it.
OWNERS = {
    r"mpi\.h": "parallel/",
    r"omp\.h": "parallel/",
    "hwy/": "kernel/",
    "gdal|ogr|cpl_": "geo/",
    r"hdf5\.h": "storage/hdf5_support",
    "curl/": "net/",
    "nlopt": "model/optimise",
    "(unsupported/)?Eigen/": "model/",
    "unicode/": "core/unicode",
    "isa-l/": "core/deflate",
    "xxhash": "core/checksum",
    "nlohmann/": "files/json_file",
    "CLI/": "cli/parser",
    r"toml\+\+/": "cli/config",
}


def includes(folder, opening):
    return [
        (str(path.relative_to(folder)), name)
        for path in sorted(folder.rglob("*.[ch]pp"))
        for name in re.findall(rf'^#include {opening}([^">]+)', path.read_text(), re.M)
    ]


def test_a_folder_uses_only_those_of_earlier_layers():
    layer = {folder: n for n, folders in enumerate(LAYERS) for folder in folders}
    assert layer.keys() == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    uses = {(path.split("/")[0], name.split("/")[0]) for path, name in includes(ROOT / "src", '"')}
    assert [(user, used) for user, used in uses if used in layer and used != user and layer[used] >= layer[user]] == []


@pytest.mark.parametrize("header", OWNERS)
def test_an_outside_library_is_touched_in_one_place(header):
    users = [path for path, name in includes(ROOT / "src", "<") if re.match(header, name)]
    assert users and [path for path in users if not path.startswith(OWNERS[header])] == []


def test_headers_that_expose_a_library_stay_in_their_folder():
    for path, name in includes(ROOT / "src", '"'):
        assert not re.match("geo/gdal_|storage/hdf5_", name) or path.split("/")[0] == name.split("/")[0]
        assert name != "parallel/mpi_handles.hpp" or path.startswith(("parallel/", "storage/record_file"))


def test_public_headers_need_only_the_standard_library():
    assert all(name.isidentifier() or name.startswith("potters/") for _, name in includes(ROOT / "include", '["<]'))


def test_the_reference_is_the_programs_own():
    assert (ROOT / "docs" / "commands.md").read_text() == potters("--manual=markdown")


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
