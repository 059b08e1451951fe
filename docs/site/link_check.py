"""Check a built site: every link and anchor leads somewhere, and nothing loads from elsewhere."""

import re
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

_REMOTE_STYLE = re.compile(r"""(?:url\(|@import)\s*["']?((?:https?:)?//[^"')\s]+)""")


class _Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links = set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.anchors.add(attributes.get("id"))
        if address := attributes.get("href") or attributes.get("src"):
            self.links.append((tag, address))


def broken_links(site):
    """A sentence for each problem. Links that a reader follows to other hosts are not tried."""
    site = site.resolve()
    pages, problems = {path: _Page(path) for path in sorted(site.rglob("*.html"))}, []
    for path, page in pages.items():
        for tag, address in page.links:
            url, where = urlsplit(address), path.relative_to(site)
            anchor = unquote(url.fragment)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                if tag != "a" and url.scheme != "data":
                    problems.append(f"{where} loads {address} from another host")
            elif not target.is_file():
                problems.append(f"{where} links to {address}, which does not exist")
            elif anchor and target in pages and anchor not in pages[target].anchors:
                problems.append(f"{where} links to {address}, which has no such anchor")
    for path in sorted(site.rglob("*.css")):
        for address in _REMOTE_STYLE.findall(path.read_text("utf-8")):
            problems.append(f"{path.relative_to(site)} loads {address} from another host")
    return problems
