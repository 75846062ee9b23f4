"""Run the notebooks, and store them with their outputs: python notebooks/refresh.py [NAME ...]

It needs the extra `test`.
"""

import base64
import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
MOST_BYTES = 500_000


def executed(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """In an empty folder. What is written to standard error is dropped, since it has progress and paths."""
    with TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=3600, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for data in (output.data for output in cell.outputs if "image/png" in output.get("data", {})):
            data["image/png"] = _in_fewer_colours(data["image/png"])
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def _in_fewer_colours(text: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(text))).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


if __name__ == "__main__":
    for path in [Path(__file__).with_name(f"{Path(name).stem}.ipynb") for name in sys.argv[1:]] or NOTEBOOKS:
        text = nbformat.writes(executed(nbformat.read(path, 4))) + "\n"
        if (size := len(text.encode())) > MOST_BYTES:
            sys.exit(f"{path.name} would have {size:,} bytes. Show less in it.")
        path.write_text(text, encoding="utf-8")
        print(f"{path.name}: {size // 1000} kB", flush=True)
