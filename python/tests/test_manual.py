"""The examples in the manual give what it says."""

import doctest
import re
from pathlib import Path

import hindlog
import pytest

REPOSITORY = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_a_page_hold(monkeypatch, page):
    monkeypatch.chdir(REPOSITORY)
    blocks = re.findall(r"```pycon\n(.*?)```", Path(page).read_text(), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 0 and result.failed == 0


def test_the_example_of_the_module_holds():
    result = doctest.testmod(hindlog)
    assert result.attempted > 0 and result.failed == 0
