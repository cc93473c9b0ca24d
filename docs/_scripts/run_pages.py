"""Run the code on the manual's pages, and write its outputs and pictures into them.

    python docs/_scripts/run_pages.py [PAGE ...]

A `text` block straight after a `python` block shows what that code prints. A picture of
`_static/pages` straight after either shows the last figure that it draws. The tests run the same
code, and fail if an output or a picture is out of date.
"""

import io
import re
import sys
from contextlib import chdir, redirect_stdout
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text("utf-8")
]
STEP = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?"
    r"(?:\n!\[[^]]*\]\((?P<picture>[\w/]*_static/pages/[^)]+)\))?",
    re.DOTALL,
)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
# Other processors and other releases of NumPy and SciPy move a fit a little.
TOLERANCE = 0.05


def run(page):
    """Yield each step of a page, with what its code printed and the last figure that it drew."""
    names = {"__name__": "manual"}
    for step in STEP.finditer(page.read_text("utf-8")):
        plt.close("all")
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(step["code"], page.name, "exec"), names)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        yield step, output, plt.gcf() if plt.get_fignums() else None


def agree(shown, fresh):
    """Whether two texts have the same words, and nearly the same numbers."""
    old, new = NUMBER.split(shown), NUMBER.split(fresh)
    if ["".join(words.split()) for words in old[::2]] != ["".join(w.split()) for w in new[::2]]:
        return False
    for a, b in zip(old[1::2], new[1::2], strict=True):
        last_digit = 0 if a.lstrip("-").isdigit() else 10.0 ** Decimal(a).as_tuple().exponent
        if abs(float(a) - float(b)) > max(TOLERANCE * abs(float(a)), 1.5 * last_digit):
            return False
    return True


def describe(figure):
    """A figure's words and the size of what it draws, which its file keeps for the tests."""
    lines = []
    for ax in figure.axes:
        legend = ax.get_legend().get_texts() if ax.get_legend() else []
        texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *legend]
        lines += [text.get_text() for text in texts]
        # A drawing without a frame has no scale: its coordinates depend on the font.
        if ax.get_frame_on():
            heights = [line.get_xydata()[:, 1] for line in ax.lines if len(line.get_xydata())]
            sizes = [*ax.dataLim.size, *(np.nanmean(np.abs(y)) for y in heights)]
            lines.append(" ".join(f"{size:.3f}" for size in sizes))
    return "\n".join(lines)


def description(picture):
    """What `describe` said of the figure in a file."""
    if not picture.exists():
        return ""
    with Image.open(picture) as image:
        return image.info.get("Description", "")


def out_of_date(page):
    """What a page should show, wherever it shows something else."""
    faults = []
    for step, output, figure in run(page):
        if step["output"] is not None and not agree(step["output"], output):
            faults.append(output)
        if step["picture"] and not agree(
            description(page.parent / step["picture"]), describe(figure)
        ):
            faults.append(step["picture"])
    return faults


def update(page):
    text, outputs = page.read_text("utf-8"), []
    for step, output, figure in run(page):
        if step["output"] is not None:
            outputs.append((*step.span("output"), output))
        if step["picture"]:
            path, words = page.parent / step["picture"], describe(figure)
            if description(path) != words:
                figure.savefig(path, dpi=100, bbox_inches="tight", metadata={"Description": words})
    for start, end, output in reversed(outputs):
        text = text[:start] + output + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with TemporaryDirectory() as folder, chdir(folder):
            update(chosen)
