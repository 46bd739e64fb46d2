import base64
import tracemalloc
import zlib
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core import Data, Graph, GraphError, Node
from core.document import dumps
from demos.xor import xor_graph
from layouts import placed
from workbench.files.links import CHARACTERS, DOCUMENT_BYTES, read_link, write_link

GRAPH = replace(placed(xor_graph()), title="</script> a_b%{ τ₁")
LINK = write_link(GRAPH)
seeded = settings(max_examples=200, derandomize=True, deadline=None)


def link_of(document):
    return "1." + base64.urlsafe_b64encode(zlib.compress(document, 9)).decode().rstrip("=")


@st.composite
def spliced(draw, whole, insertions):
    start = draw(st.integers(0, len(whole)))
    return whole[:start] + draw(insertions) + whole[start + draw(st.sampled_from([0, 1, 2, 9, len(whole)])) :]


def test_a_link_carries_the_whole_graph_in_characters_that_need_no_escaping():
    assert read_link(LINK) == GRAPH
    assert quote(LINK) == LINK


def test_a_version_1_link_still_opens():
    link = (
        "1.eNodijEOgCAUxe7yZhxcuYQHMA4IHyUg3wBRE8LdRbembYXldKgCCat04TTcnPxKUe8Q"
        "uChlxxFyFCiuBOrbFEwvkQ1lyLnCmS5VV97FD-k50RYBMtt_LO0FmQEgcQ"
    )
    assert read_link(link) == Graph((Node("a", "exp"),), title="Old")


@pytest.mark.parametrize("mangled", [LINK + ").", f"{LINK[:70]}\r\n {LINK[70:]}", f"{LINK[:70]}%0A{LINK[70:]}"])
def test_what_mail_and_chat_do_to_a_link_is_harmless(mangled):
    assert read_link(mangled) == GRAPH


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("", "at its start"),
        ("2" + LINK[1:], "version is 2"),
        (LINK[:400], "cut short"),
        (LINK[:403], "cut short"),
        (LINK[:9] + "…" + LINK[10:], "character 10 "),
        (LINK[:-6] + LINK[-6:].swapcase(), "characters were changed"),
        ("1." + "A" * CHARACTERS, "longer than the 16,000"),
        (link_of(dumps(GRAPH).replace('"softdot"', '"soft"', 1).encode()), r"nodes\[\d+\].kind"),
    ],
    ids=range(8),
)
def test_a_bad_link_gets_its_cause(link, cause):
    with pytest.raises(GraphError, match=cause):
        read_link(link)


@pytest.mark.parametrize("values", [np.random.default_rng(0).normal(size=3000), np.zeros(300_000), np.zeros(10**6)])
def test_a_graph_too_large_for_a_link_is_told_so(values):
    with pytest.raises(GraphError, match=r"too large for a link.*send the file"):
        write_link(Graph(data={"y": Data(values, ("obs",))}))


def test_a_link_is_refused_before_it_has_unfolded():
    link = link_of(b" " * 11 * DOCUMENT_BYTES)
    tracemalloc.start()
    try:
        with pytest.raises(GraphError, match="unfolds to more"):
            read_link(link)
        assert tracemalloc.get_traced_memory()[1] < 3 * DOCUMENT_BYTES
    finally:
        tracemalloc.stop()


@seeded
@given(spliced(LINK, st.text(max_size=4) | st.text("ABab09-_=%.", max_size=4)))
def test_a_mutated_link_gives_the_same_graph_or_a_clear_error(link):
    try:
        assert read_link(link) == GRAPH
    except GraphError as error:
        assert "link" in str(error)


@seeded
@given(spliced(dumps(GRAPH).encode(), st.binary(max_size=3) | st.text('0189-e.,"[]{}', max_size=3).map(str.encode)))
def test_a_link_to_a_mutated_document_gives_a_graph_or_a_clear_error(document):
    try:
        graph = read_link(link_of(document))
    except GraphError as error:
        assert "document" in str(error)
    else:
        assert read_link(write_link(graph)) == graph
