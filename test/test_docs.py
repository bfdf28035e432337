"""The documentation's links lead somewhere, and the keys that it names exist."""

import re

import pytest

import drmpc_ros
from drmpc_ros.config.schema import KEYS, find_key
from support.manual import BLOCK, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MESSAGE_FIELDS = "drive.speed", "drive.steering_angle"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall("^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), file


def test_a_link_leads_to_each_page():
    links = ((page, file) for page in PAGES for file in re.findall(r"\]\(([^)#]+)", prose(page)))
    assert set(PAGES[1:]) <= {(page.parent / file).resolve() for page, file in links}


@each_page
def test_each_key_that_a_page_names_exists(page):
    groups = {name.partition(".")[0] for name in KEYS if "." in name}
    for name in re.findall(r"`([a-z_]+\.[\w.]*\w)(?:: [^`]*)?`", prose(page)):
        is_file = name.endswith((".py", ".yaml", ".md", ".csv"))
        if name.partition(".")[0] in groups and not is_file and name not in MESSAGE_FIELDS:
            assert find_key(name) or any(key.startswith(f"{name}.") for key in KEYS), name


def test_the_reference_lists_each_public_name():
    page = prose(ROOT / "docs" / "reference" / "library.md")
    assert not [name for name in drmpc_ros.__all__ if f"`{name}`" not in page]
