"""Execute a notebook that is kept as Markdown, and show its outputs below its cells."""

import re
import tempfile

import jupytext
from nbclient import NotebookClient
from nbformat import NotebookNode

_CELL_TIMEOUT_S = 600  # The first cell that computes may also have to compile.


def execute(markdown: str) -> NotebookNode:
    """Run the cells in an empty folder. A cell that raises stops the build."""
    notebook = jupytext.reads(markdown, fmt="md")
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=_CELL_TIMEOUT_S, kernel_name="python3")
        client.execute(cwd=folder)
    # Warnings name files of the machine that built the site.
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


def as_markdown(notebook: NotebookNode) -> str:
    blocks = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            blocks += [f"```python\n{cell.source}\n```", *map(_output_block, cell.outputs)]
        else:
            blocks.append(cell.source)
    return "\n\n".join(blocks)


def _output_block(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'<p><img alt="The figure that the cell above draws" src="{source}"></p>'
    if table := re.search(
        r'(?s)<table[^>]*class="dataframe">(.*)</table>', data.get("text/html", "")
    ):
        return f"<table>{table[1]}</table>"
    text = output.get("text") or data.get("text/plain", "")
    return f'```text title="Output"\n{text.rstrip()}\n```'
