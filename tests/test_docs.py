import re
from pathlib import Path

import pytest

from wecjax.io._parse import known_keys

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_every_case_key_is_documented():
    sections = re.split(r"## `\[(\w+)\]`", (ROOT / "docs/case-file.md").read_text("utf-8"))
    text = dict(zip(sections[1::2], sections[2::2], strict=True))
    keys = [key.split(".") for key in known_keys() if "." in key]
    assert not [f"{section}.{key}" for section, key in keys if f"`{key}`" not in text[section]]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/simulation.md"])
def test_the_python_snippets_run(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed


@pytest.mark.slow
def test_the_documented_case_solves(run, edited):
    (text,) = blocks("docs/case-file.md", "toml")
    assert run("solve", edited(text=text), "--json").data["mean_power"] > 0
