"""Tables, verdicts and the plot of the accuracy benchmark.

`results` has a row for each task, training size, table, model and fold.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _peers import PEERS
from scipy.stats import gmean

TITLES = {
    "regression": "CRPS, lower is better",
    "classification": "Log loss, lower is better",
    "density": "Log density a row, higher is better",
}
BASELINES = {"regression": "forest", "classification": "forest", "density": "Gaussian mixture"}
# By `location`: the most CRPS and the most time, as ratios to the forest's.
REGRESSION_TARGETS = {"None": (1.0, None), "smooth": (0.77, 2), "auto": (0.72, 6)}


def report(task: str, results: pd.DataFrame) -> str:
    """Markdown tables for one task at one training size."""
    means, spreads = _by_table(results, "score"), _by_table(results, "score", "std")
    cells = means.map(_number) + " ± " + spreads.map(_number, digits=2)
    if task == "regression":
        for peer in PEERS[task]:
            cells.loc[f"Ratio to {peer}"] = _ratios(means, peer).map("{:.3f}".format)
    else:
        cells.loc["Mean"] = means.mean().map(_number)
    parts = [_markdown(f"{TITLES[task]} (mean ± standard deviation over folds)", cells)]
    timed = "fit and predict"
    if task == "regression":
        timed += " 20 quantiles"
        coverage = _by_table(results, "coverage").map("{:.1%}".format)
        parts.append(_markdown("Coverage of the 90% interval", coverage))
        for measure, level in ("pinball_01", "1%"), ("pinball_99", "99%"):
            parts.append(_with_ratio(f"Pinball loss at {level}", results, measure, "forest"))
    parts.append(_with_ratio(f"CPU seconds to {timed}", results, "seconds", BASELINES[task]))
    return "\n\n".join(parts)


def verdicts(task: str, results: pd.DataFrame, model: str, parameters: dict) -> list[str]:
    """Whether one of skvine's entries meets the targets that are set for a call like it."""
    means, seconds = _by_table(results, "score"), _by_table(results, "seconds")
    checks = []
    if results["rows"].notna().any():  # only coverage has a target on parts of tables
        if task == "regression" and results["continuous"].any():
            low = _by_table(results[results["continuous"]], "coverage")[model].min()
            checks.append((low >= 0.85, f"90% intervals cover {low:.1%} or more (at least 85%)"))
    elif task == "regression":
        location = str(parameters.get("location"))
        crps_bound, time_bound = REGRESSION_TARGETS.get(location, (None, None))
        checks += _at_most("CRPS", means, model, crps_bound)
        checks += _at_most("time", seconds, model, time_bound)
        coverage = _by_table(results[results["continuous"]], "coverage")
        if not coverage.empty:
            low, high = coverage[model].min(), coverage[model].max()
            text = f"90% intervals cover {low:.1%} to {high:.1%} of continuous targets (85% to 95%)"
            checks.append((low >= 0.85 and high <= 0.95, text))
    elif task == "classification":
        loss = means.mean()
        text = f"mean log loss is {loss[model]:.3f} (below CatBoost's {loss['CatBoost']:.3f})"
        checks.append((loss[model] < loss["CatBoost"], text))
        checks += _at_most("time", seconds, model, 2.5)
        slowest = (seconds[model] / seconds["forest"]).max()
        checks.append((slowest <= 10, f"time is up to {slowest:.1f} of the forest's (at most 10)"))
    elif parameters.get("n_components", 1) != 1:
        wins = (means[model] > means[["Gaussian mixture", "pyvinecopulib"]].max(axis=1)).sum()
        text = f"above the Gaussian mixture and pyvinecopulib on {wins} of {len(means)} tables"
        checks.append((6 * wins >= 5 * len(means), f"{text} (five in six)"))
        if "skvine" in seconds:
            checks += _at_most("time", seconds, model, 6, "skvine")
    return [f"- {'met' if met else 'NOT MET'}: {model}: {text}" for met, text in checks]


def plot(results: pd.DataFrame, path: Path) -> None:
    """A panel for each task: scores by table, or learning curves if the training size varies."""
    from matplotlib.figure import Figure

    tasks = results.groupby("task", sort=False)
    figure = Figure(figsize=(9, 3.8 * len(tasks)), layout="constrained")
    for ax, (task, part) in zip(
        figure.subplots(len(tasks), squeeze=False).flat, tasks, strict=True
    ):
        curves = part["rows"].nunique() > 1
        if curves:
            sizes = part.groupby("rows")
            gaps = pd.DataFrame({rows: _gaps(task, size).mean() for rows, size in sizes}).T
        else:
            gaps = _gaps(task, part)
        label = f"difference from the {BASELINES[task]}"
        if task == "regression":
            gaps, label = np.exp(gaps), f"ratio to the {BASELINES[task]}"
        for number, model in enumerate(gaps):
            ours = model not in PEERS[task]
            style = {"label": model, "marker": "D" if ours else "o", "alpha": 1 if ours else 0.6}
            if curves:
                ax.plot(gaps[model], linewidth=2.5 if ours else 1, **style)
            else:
                offset = 0.6 * ((number + 0.5) / gaps.shape[1] - 0.5)
                ax.plot(gaps[model], np.arange(len(gaps)) + offset, linestyle="", **style)
        if curves:
            ax.set(xscale="log", xlabel="training rows, at most", ylabel=label)
            ax.set_xticks(gaps.index, gaps.index)
            ax.minorticks_off()
        else:
            ax.set_yticks(range(len(gaps)), gaps.index)
            ax.set(xlabel=label, ylim=(len(gaps) - 0.5, -0.5))
            if task == "regression":
                ax.set_xscale("log", base=2)
                ax.xaxis.set_major_formatter("{x:g}")
        ax.set_title(TITLES[task])
        ax.grid(alpha=0.3)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=120)


def _at_most(
    measure: str, means: pd.DataFrame, model: str, bound: float | None, peer: str = "forest"
) -> list[tuple[bool, str]]:
    """The check of a ratio to a peer, if it has a bound."""
    if bound is None:
        return []
    ratio = _ratios(means, peer)[model]
    return [(ratio <= bound, f"{measure} is {ratio:.3f} of {peer}'s (at most {bound})")]


def _by_table(results: pd.DataFrame, measure: str, statistic: str = "mean") -> pd.DataFrame:
    table = results.groupby(["table", "model"])[measure].agg(statistic).unstack()
    return table.reindex(index=results["table"].unique(), columns=results["model"].unique())


def _gaps(task: str, results: pd.DataFrame) -> pd.DataFrame:
    """Differences from the baseline; for CRPS, whose unit is the target's, of logarithms."""
    means = _by_table(results, "score")
    means = np.log(means) if task == "regression" else means
    return means.sub(means[BASELINES[task]], axis=0)


def _ratios(means: pd.DataFrame, peer: str) -> pd.Series:
    return means.div(means[peer], axis=0).apply(gmean)


def _with_ratio(title: str, results: pd.DataFrame, measure: str, peer: str) -> str:
    means = _by_table(results, measure)
    cells = means.map(_number, digits=3)
    cells.loc[f"Ratio to {peer}"] = _ratios(means, peer).map("{:.3f}".format)
    return _markdown(title, cells)


def _number(value: float, digits: int = 4) -> str:
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def _markdown(title: str, cells: pd.DataFrame) -> str:
    rows = [["Table", *cells.columns], *([name, *row] for name, row in cells.iterrows())]
    first, *widths = (max(4, *map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    lines = (" | ".join([name.ljust(first), *map(str.rjust, row, widths)]) for name, *row in rows)
    return f"{title}\n\n" + "\n".join(f"| {line} |" for line in lines)
