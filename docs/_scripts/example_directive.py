"""`.. example:: name.py` shows a script of examples/, then what it prints and what it draws."""

import io
import os
import runpy
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
from docutils import nodes
from sphinx.util.docutils import SphinxDirective

EXAMPLES = Path(__file__).parents[2] / "examples"


class Example(SphinxDirective):
    required_arguments = 1

    def run(self):
        script, printed = EXAMPLES / self.arguments[0], io.StringIO()
        self.env.note_dependency(str(script))
        plt.switch_backend("agg")
        plt.close("all")
        with redirect_stdout(printed), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            runpy.run_path(str(script), run_name="__main__")
        shown = [nodes.literal_block(text=script.read_text("utf-8"), language="python")]
        if text := printed.getvalue().rstrip():
            shown += [nodes.rubric(text="Output"), nodes.literal_block(text=text, language="text")]
        for number in plt.get_fignums():
            path = Path(self.env.doctreedir) / "examples" / f"{script.stem}-{number}.png"
            path.parent.mkdir(parents=True, exist_ok=True)
            plt.figure(number).savefig(path, dpi=90)
            uri = Path(os.path.relpath(path, self.env.srcdir)).as_posix()
            shown.append(nodes.image(uri=f"/{uri}", alt=f"Figure {number} of {script.name}"))
        return shown


def setup(app):
    app.add_directive("example", Example)
    return {"parallel_read_safe": True}
