import csv
import re

import pytest
from markdown_it import MarkdownIt
from report import toys

import scmbench

NAME = r"@SUM(1) <b>a|b</b> *c* [d](http://e) `f` &amp; $g_h$ 50% \input{x} #~^ --"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    class Odd(toys.Flat):
        name = NAME

    panel = scmbench.Panel(toys.meters(), name="1. <i>two\nlines</i>")
    return toys.run(tmp_path_factory.mktemp("run"), [Odd, toys.Zero], panel, reference="zero")


def test_names_stay_text_in_markdown(out):
    tokens = MarkdownIt("commonmark").enable("table").parse((out / "leaderboard.md").read_text())
    inline = [token.children for token in tokens if token.children]
    kinds = {child.type for children in inline for child in children}
    assert kinds == {"text", "strong_open", "strong_close"}  # the glossary's own
    texts = ["".join(child.content for child in children) for children in inline]
    assert NAME in texts
    assert "1. <i>two lines</i>, event" in texts


def test_names_stay_text_in_a_spreadsheet(out):
    with (out / "leaderboard.csv").open(newline="") as file:
        best, _ = csv.DictReader(file)
    assert best["method"] == f"'{NAME}"
    assert float(best["bias"]) < 0


def test_names_stay_text_in_latex(out):
    text = (out / "leaderboard.tex").read_text().partition("\n")[2]
    assert r"\&amp; \$g\_h\$ 50\% \textbackslash{}input\{x\} \#\textasciitilde{}" in text
    assert not re.search(r"\\input|(?<!\\)[$_#^~<>|]|(?<!\\)%.", text.replace(r"\width>", ""))
    for spec, body in re.findall(r"begin\{tabular\}\{(\w+)\}(.*?)\\end", text, re.DOTALL):
        rows = [line for line in body.splitlines() if line.endswith(r"\\")]
        assert [len(re.split(r"(?<!\\)&", row)) for row in rows] == [len(spec)] * 3
