import re

import pytest

from docs.generate import FOLDER, PAGES, keys, text_of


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
