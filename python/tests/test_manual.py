"""The examples in the manual give what it says."""

import doctest
import re
from pathlib import Path

import hindlog

REPOSITORY = Path(__file__).parents[2]


def test_the_examples_hold(monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    blocks = re.findall(
        r"```pycon\n(.*?)```", Path("docs/python.md").read_text(), re.DOTALL
    )
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks), {}, "python.md", None, 0
    )
    for result in [doctest.DocTestRunner().run(examples), doctest.testmod(hindlog)]:
        assert result.attempted > 0 and result.failed == 0
