"""What MkDocs does to the repository's pages, so that they also work as a site.

The README becomes the home page. A file that a page links to outside docs/ is copied into the
site. The two references are generated, the notebook is executed, and formulas become MathML.
"""

import html
import re
import sys
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

# MkDocs loads this file by its path, and mkdocstrings later loads a neighbour in the same way.
sys.path.append(str(Path(__file__).parent))
import executed_notebook
import reference_pages

CHECKOUT = Path(__file__).resolve().parents[2]
_GENERATED = {
    "python.md": reference_pages.python_reference,
    "commands.md": reference_pages.command_reference,
}
_LINK_OUT_OF_DOCS = re.compile(r"(?<=\]\()\.\./([^)#]+)")
_FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def put(address: str, content: str | bytes) -> None:
        if existing := files.get_file_from_path(address):
            files.remove(existing)
        files.append(File.generated(config, address, content=content))

    def copy_into_site(path: Path) -> str:
        """Make a page of a file or folder of the checkout, and return the page's address."""
        name = path.relative_to(CHECKOUT).as_posix()
        if name == "README.md":
            return "index.md"
        if not path.exists():
            raise PluginError(f"a page links to {name}, which does not exist")
        # MkDocs leaves out names that start with a dot.
        address = f"source/{name.replace('/', '-').lstrip('.')}"
        if path.suffix == ".png":
            put(address, path.read_bytes())
            return address
        if path.is_dir():
            children = sorted(child for child in path.iterdir() if child.name != "__pycache__")
            body = "\n".join(f"- [`{c.name}`](../{copy_into_site(c)})" for c in children)
        else:
            language = {".py": "python", ".toml": "toml", ".yml": "yaml"}.get(path.suffix, "text")
            body = f"`````{language}\n{path.read_text(encoding='utf-8')}\n`````"
        put(f"{address}.md", f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n{body}\n")
        return f"{address}.md"

    pages = {file.src_uri: file.content_string for file in files.documentation_pages()}
    readme = (CHECKOUT / "README.md").read_text(encoding="utf-8")
    pages["index.md"] = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
    for address, generate in _GENERATED.items():
        pages[address] = pages[address].partition("<!-- generated -->")[0] + generate()
    notebook = executed_notebook.execute(pages["notebook.md"])
    pages["notebook.md"] = executed_notebook.as_markdown(notebook)
    pages["notebook.md"] += "\n\n[Download this notebook](notebook.ipynb) for Jupyter.\n"
    put("notebook.ipynb", nbformat.writes(notebook))
    for address, text in pages.items():
        put(address, _LINK_OUT_OF_DOCS.sub(lambda link: copy_into_site(CHECKOUT / link[1]), text))
    return files


def on_page_content(content: str, **_: object) -> str:
    """Browsers draw MathML themselves, so that the site needs no script for its formulas."""

    def as_mathml(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    # Markdown takes the `>>>` of a docstring that was not parsed for three nested quotations.
    if re.search(r"(<blockquote>\s*){3}", content):
        raise PluginError("a docstring's example was not parsed as numpydoc")
    return _FORMULA.sub(as_mathml, content)
