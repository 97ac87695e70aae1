import re

import pytest

from docs.generate import FOLDER, PAGES, keys, text_of

FLAG = re.compile(r"--[a-z][a-z-]*")


def read(name):
    return (FOLDER / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    is_current = read(name) == text_of(name)
    assert is_current, f"docs/{name} is out of date. Run: python -m docs.generate"


def words_in_code(text):
    blocks_and_spans = re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL)
    return set(re.findall(r"\w+", " ".join(blocks_and_spans)))


@pytest.mark.parametrize("kind", keys.TITLES)
def test_every_key_is_on_a_page_that_its_table_links_to(kind):
    unexplained = []
    for section in keys.sections(kind):
        known = words_in_code("".join(read(f"{page}.md") for page in section.pages))
        unexplained += [f"{section.header} {name}" for name in section.keys if name not in known]
    assert unexplained == []


def test_every_option_for_reading_a_file_is_explained():
    assert set(keys.FILE_OPTIONS) - words_in_code(read("files.md")) == set()


def test_the_contents_list_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)", read("index.md")))
    assert {page.name for page in FOLDER.glob("*.md")} - listed == {"index.md"}


def test_every_command_that_the_manual_quotes_has_the_flags_that_it_is_given():
    sections = [section.partition("\n") for section in read("commands.md").split("\n## ")[1:]]
    flags = {name: set(FLAG.findall(text)) for name, _, text in sections}
    manual = "\n".join(read(page.name) for page in FOLDER.glob("*.md"))
    quoted = re.findall(
        r"(?:^|`)labnoise (sim serve|[a-z]+)([^`\n]*--[^`\n]*)", manual, re.MULTILINE
    )
    assert len(quoted) > 50
    assert [(name, rest) for name, rest in quoted if set(FLAG.findall(rest)) - flags[name]] == []
