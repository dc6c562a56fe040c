from urllib.parse import unquote, urlsplit

from tests.docs.pages import PAGES, ROOT, anchors_in, each_page, links_in


def local_links(page):
    links = [urlsplit(link) for link in links_in(page.read_text())]
    return [
        ((page.parent / unquote(link.path)).resolve() if link.path else page, unquote(link.fragment))
        for link in links
        if not link.scheme
    ]


@each_page
def test_links_lead_somewhere(page):
    broken = [
        f"{target.name}#{fragment}".rstrip("#")
        for target, fragment in local_links(page)
        if not target.exists() or (fragment and fragment not in anchors_in(target.read_text()))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {readme} - {target for target, _ in local_links(readme)} == set()
