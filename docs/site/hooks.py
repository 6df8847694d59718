"""MkDocs hooks. Each page keeps the place that it has in the clone, so its links serve both."""

import posixpath
import re
from pathlib import Path

import griffe
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

import tron_nlp as tron

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)")
NAMES = re.compile(r"^ +(\w+, )+\w+:", re.MULTILINE)


class NamesTogether(griffe.Extension):
    """A docstring may describe several names in one line. After an ordinary space, Griffe would read a type."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = NAMES.sub(lambda names: names[0].replace(", ", ",\u00a0"), obj.docstring.value)


@event_priority(100)  # before mkdocstrings reads its options
def on_config(config):
    config.plugins["mkdocstrings"].config.handlers["python"]["options"]["extensions"] = [f"{__file__}:NamesTogether"]


def on_files(files, config):
    """Add the README, the manual, and each file that they lead to. MkDocs then reports a link that leads to none."""
    waiting = ["README.md", *(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
    while waiting:
        name = waiting.pop()
        if (ROOT / name).is_file() and not name.startswith(("..", "/")) and name not in files.src_uris:
            files.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
            if name.endswith(".md"):
                targets = LINK.findall((ROOT / name).read_text("utf-8"))
                waiting += [posixpath.normpath(posixpath.join(posixpath.dirname(name), link)) for link in targets]
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.startswith("compare/"):  # thousands of rows would crowd out the manual
        page.meta["search"] = {"exclude": True}
    if page.file.src_uri != "reference.md":
        return markdown
    modules = tron, tron.report
    names = [f"{module.__name__}.{name}" for module in modules for name in sorted(module.__all__, key=str.casefold)]
    return "\n\n".join([markdown, *(f"::: {name}" for name in names if not name.endswith("__version__"))])
