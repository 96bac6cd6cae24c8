"""Legends as spreadsheets save them."""

from pathlib import Path

import pytest

from helpers import SANITIZED, capped, listed, mutations, refusal, train

CLEAN = """code,name,colour,superclass
1,Forêt,#117733,wood
2,"Bog, raised",#aa4499,wet
3,Lake,#3366cc,wet
4,Town,#cc3311,
"""
EXPECTED = [
    (1, "Forêt", "#117733", "wood"),
    (2, "Bog, raised", "#aa4499", "wet"),
    (3, "Lake", "#3366cc", "wet"),
    (4, "Town", "#cc3311", ""),
]
SEMICOLONS = CLEAN.replace(",", ";").replace('"Bog; raised"', "Bog, raised")
FORMS = {
    "clean": CLEAN.encode(),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons in a code page": ("sep=;\n" + SEMICOLONS).encode("cp1252"),
    "unicode text": SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "title and empty rows": ("2024, draft legend,,\n,,,\n" + CLEAN + ",,,\n").encode(),
    "no header": CLEAN.split("\n", 1)[1].encode(),
    "formatted numbers": SEMICOLONS.replace("\n1;", "\n1,00;").replace("\n2;", "\n 2.0 ;").encode(),
    "other columns": (
        'Name,Notes,Color,Super_class,Value\nForêt,x,17 119 51,wood,1\n"Bog, raised",,AA4499,wet,2\n'
        'Lake,,#36c,wet,3\nTown,,"204,51,17",,4'
    ).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_legend_gives_the_clean_result(sim, form):
    Path("l.csv").write_bytes(FORMS[form])
    assert (
        listed(train(sim.external, sim.labels, "--legend", "l.csv")[0], "code", "name", "colour", "superclass")
        == EXPECTED
    )


@pytest.mark.parametrize(
    "text, cause",
    [
        (CLEAN + "1,Heath,,\n", 'line 6: code 1 has two names, "Forêt" and "Heath"'),
        (CLEAN.replace('"', ""), "line 3 has more cells"),
        (CLEAN.replace("#3366cc", "#3366c"), "is not a colour"),
        (SEMICOLONS.replace("\n4;", "\n12.100;"), 'the code "12.100"'),
        (CLEAN[:60], "never closes"),
        ("code,colour\n1,#117733\n", "line 2: code 1 has no name"),
        ("PK\x03\x04", "is not text"),
        ("", "has no rows"),
    ],
)
def test_an_unclear_legend_is_refused(sim, text, cause):
    Path("l.csv").write_text(text)
    message = refusal("train", "--image", sim.external, "--labels", sim.labels, "--model", "m.h5", "--legend", "l.csv")
    assert "l.csv" in message and cause in message


def test_a_damaged_legend_is_refused_unless_it_is_still_a_legend(sim):
    statuses = []
    for damaged in mutations(CLEAN.encode(), 12 if SANITIZED else 40):
        Path("l.csv").write_bytes(damaged)
        done = capped("assess", "--map", sim.truth, "--truth", sim.truth, "--legend", "l.csv", "--threads", 1)
        assert done.returncode == 0 or (done.returncode == 2 and "l.csv" in done.stderr), done.stderr
        statuses.append(done.returncode)
    assert statuses.count(2) > len(statuses) / 4
    Path("l.csv").write_bytes(b"1,a\n" * 300_000)
    assert (
        "larger than the limit"
        in capped("assess", "--map", sim.truth, "--truth", sim.truth, "--legend", "l.csv").stderr
    )
