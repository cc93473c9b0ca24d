"""What a program can use of a release: its signatures, and the members of the objects it hands out.

`listing` runs under each release, so this file may use only what the running release has.
"""

import inspect
import tempfile
from collections.abc import Iterator, Mapping
from functools import cache, partial
from numbers import Real
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

import skvine
from skvine import PairCopula, VineCopula, VineStructure

MODULES = {"skvine": skvine} | {
    f"skvine.{name}": getattr(skvine, name)
    for name in [
        "datasets",
        "diagnostics",
        "inference",
        "metrics",
        "plotting",
        "structure",
        "terms",
    ]
    if hasattr(skvine, name)
}
PUBLIC = {
    f"{prefix}.{name}": getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
}
CLASSES = {cls: name.split(".")[-1] for name, cls in PUBLIC.items() if isinstance(cls, type)}
# The manual calls these private.
PRIVATE = {"model_", "encoder_"}
# These hold working parts, which no release's reference describes. Only their names are listed.
OPAQUE = {"rules_", "neighbours_", "fit_error_"}
CORRELATION = np.array([[1, 0.6, 0.3], [0.6, 1, 0.5], [0.3, 0.5, 1]])


def parameters(function):
    """A signature as words, such as ["X", "y=", "*", "full=", "**options"]."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        words.append(stars + name + "=" * (parameter.default is not parameter.empty))
    return [word for word in words if word != "self"]


def members(thing):
    """The public names of a class or an object, without those that it inherits from elsewhere."""
    cls = thing if isinstance(thing, type) else type(thing)
    ours = [base for base in cls.__mro__ if base.__module__.startswith("skvine")]
    names = {name for base in ours for name in vars(base)} | set(getattr(thing, "__dict__", ()))
    names |= {"score", "fit_transform", "fit_predict"} & set(dir(cls))
    return sorted(
        name
        for name in names - PRIVATE
        if not name.startswith("_") and not name.endswith("_request") and name != "set_output"
    )


def signatures():
    """Each public name and method, with its parameters if it can be called."""
    found = {}
    for name, thing in PUBLIC.items():
        is_warning = isinstance(thing, type) and issubclass(thing, Warning)
        found[name] = parameters(thing) if callable(thing) and not is_warning else None
        for member in members(thing) if isinstance(thing, type) else ():
            value = getattr(thing, member)
            found[f"{name}.{member}"] = parameters(value) if callable(value) else None
    return {name: words if words is None else " ".join(words) for name, words in found.items()}


def kind(value):
    """What sort of result a program may count on."""
    if isinstance(value, np.ndarray):
        return f"array of {value.ndim} dimensions"
    for cls in (*CLASSES, str, Real, Mapping, list, tuple, frozenset, Iterator, pd.DataFrame):
        if type(value) is cls or (cls not in CLASSES and isinstance(value, cls)):
            return cls.__name__
    return "None" if value is None else "object"


def targets(model, y):
    """Targets of the sort that an estimator takes, from positive numbers."""
    if isinstance(model, ClassifierMixin):
        return np.asarray(getattr(model, "classes_", [0, 1]))[(y > 1).astype(int)]
    if type(model).__name__ == "VineSurvivalAnalysis":
        return np.rec.fromarrays([y < 2, y.clip(max=2)])
    return np.c_[y, y.round()] if type(model).__name__ == "VineMultiOutputRegressor" else y


def call(function, owner, given):
    """Call with an argument for each parameter that needs one, by the parameter's name."""
    width = getattr(owner, "n_columns", getattr(owner, "n_features_in_", 2))
    u = np.random.default_rng(0).uniform(0.05, 0.95, (30, width))
    y = np.linspace(0.5, 2.5, len(given["X"]))
    values = {"u": u, "y": targets(owner, y), "q": 0.3, "quantiles": [0.1, 0.9], "horizon": 1.0}
    values |= {"survived": 0.5, "family": "frank", "tau": 0.3, "order": [0, 1, 2], "truncation": 1}
    values |= {
        "n_samples": 50,
        "confidence": 0.9,
        "column": 0,
        "measure": "tau",
        "x": 1.0,
        "event": {0: (0, None)},
    }
    values |= {"edge": skvine.structure.Edge((0, 1)), "learners": [skvine.structure.Dissmann()]}
    values |= {"array": VineStructure.c_vine(range(3)).to_array(), "corr": CORRELATION} | given
    values["columns"] = getattr(owner, "unused", None)
    if isinstance(owner, skvine.PredictiveDistribution):
        values["y"] = 1.0
    if type(owner).__name__ == "JointPredictiveDistribution":
        values["y"] = np.c_[y, y.round()]
    if getattr(function, "__name__", "") == "inverse_transform":
        values["X"] = u
    words = parameters(function)
    needed = [word for word in words if word.isidentifier() or word in given.get("also", ())]
    return function(**{word.rstrip("="): values[word.rstrip("=")] for word in needed})


def walk(thing, label, given, names_of, seen):
    """Read or call the members of an object, and of all that they give, depth first.

    Yields each label and member with the result or the error. An object's label is its public
    class, or else the way to it. `names_of` takes the label and the object, and picks the members.
    """
    for name in names_of(label, thing):
        try:
            value = thing[name] if isinstance(thing, Mapping) else getattr(thing, name)
            value = call(value, thing, given) if inspect.ismethod(value) else value
        except Exception as error:
            value = error
        yield label, name, value
        # Beyond an object of no public class lie only the package's working parts.
        if name in OPAQUE or value is thing or type(thing) not in CLASSES:
            continue
        for part in _parts(value):
            way = f"{CLASSES[type(thing)]}.{name}"
            if isinstance(part, BaseEstimator):  # what it holds depends on who fitted it
                inner = f"{way}:{type(part).__name__}"
            else:
                inner = CLASSES.get(type(part), way)
            if (way, inner) not in seen:
                seen.add((way, inner))
                yield from walk(part, inner, given, names_of, seen)


def _parts(value, listed=False):
    """The package's objects in a result, and the records, which are dicts in a list."""
    if type(value).__module__.startswith("skvine") or (listed and isinstance(value, dict)):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item, True)


@cache
def training_rows():
    rng = np.random.default_rng(0)
    z = rng.multivariate_normal(np.zeros(3), CORRELATION, 80)
    X = pd.DataFrame({"a": z[:, 0], "b": np.exp(z[:, 1]), "c": z[:, 2]})
    return X, np.exp((z[:, 0] + z[:, 1]) / 3 + rng.normal(size=80) / 4)


@cache
def fitted(name, learner=None):
    """A small fit of an estimator."""
    options = {"structure": getattr(skvine.structure, learner)()} if learner else {}
    model, (X, y) = getattr(skvine, name)(families="gaussian", **options), training_rows()
    return model.fit(X, targets(model, y))


def _arguments(name, folder):
    """What a public function or display is called with."""
    (X, y), regressor = training_rows(), fitted("VineCopulaRegressor")
    pair, u = PairCopula("frank", 4), X.rank().to_numpy() / (len(X) + 1)
    vine, structure = VineCopula.select(u, families="gaussian"), VineStructure.c_vine(range(3))
    skvine.save(pair, folder / "load")
    skvine.save_vinecopulib(vine, folder / "load_vinecopulib")
    given = {"X": X, "y": y, "y_true": y, "u": u, "data": u[:, :2], "given": u[:, 2]}
    given |= {"model": regressor, "estimator": regressor, "vine": vine, "copula": vine}
    given |= {"first": regressor, "second": regressor, "path": folder / name, "feature": "a"}
    given |= {"distribution": regressor.predict_distribution(X), "intervals": np.c_[y - 1, y + 1]}
    given |= {"lower": y, "upper": y + 1, "n_bins": 3, "n_columns": 3}
    given |= {"structure": structure, "edge": (0, 1), "also": ["X=", "y="]}
    if name == "correlation_from_partials":
        given["partials"] = skvine.structure.partial_correlations(CORRELATION, structure)
    elif name == "make_binned_predictor":
        given |= {"copula": pair, "edges": skvine.datasets.bin_edges(3)}
    elif name.startswith("Survival"):
        model = fitted("VineSurvivalAnalysis")
        given |= {"estimator": model, "y": targets(model, y)}
    elif name in ("edge_dependence", "ConditionalDependenceDisplay", "FitIndexDisplay"):
        model = skvine.VineDensity(VineStructure.d_vine(range(3)), truncation=None).fit(X)
        given |= {"model": model, "estimator": model, "edge": ("a", "c")}
    elif name == "SearchProgressDisplay":
        given["estimator"] = fitted("VineDensity", "MCTS")
    return given


def _what_a_learner_gets():
    got = []

    class Listener(skvine.structure.StructureLearner):
        def learn(self, data):
            got.append(data)
            yield from ()

    skvine.VineDensity(Listener(), families="gaussian").fit(training_rows()[0])
    return got[0]


def _what_the_hook_gets():
    got = []

    class Listener(skvine.structure.StructureLearner):
        def select_predictors(self, vine):
            got.append(vine)
            yield from ()

    skvine.VineCopulaRegressor(Listener(), n_stages=1, families="gaussian").fit(*training_rows())
    return got[0]


def examples():
    """A function for each public name that a program calls, which makes that call."""
    X, _ = training_rows()

    def example(name, thing):
        with tempfile.TemporaryDirectory() as folder:
            if thing.__module__.startswith("skvine.terms"):
                term = thing([("linear", skvine.terms.Linear())]) if name == "Stack" else thing()
                return term.fit(*training_rows())
            if name == "ResponseVine":
                return _what_the_hook_gets()
            if name == "ResidualRegressor":
                return thing(skvine.terms.Linear(), 2).fit(*training_rows())
            if hasattr(thing, "fit"):
                return fitted(name)
            if hasattr(thing, "learn"):
                host = "VineCopulaRegressor" if name.endswith("Greedy") else "VineDensity"
                return fitted(host, name)
            if name == "PairCopula":
                return thing("frank", 4)
            if name == "VineData":
                return _what_a_learner_gets()
            function = getattr(thing, "from_estimator", thing)
            if name == "ConditionalDependenceDisplay":
                function = partial(function, edge=("a", "c"))
            result = call(function, None, _arguments(name, Path(folder)))
            plt.close("all")
            return result

    def is_called(thing):
        if not isinstance(thing, type):
            return callable(thing)
        makes = any(hasattr(thing, name) for name in ("fit", "learn", "from_estimator"))
        return thing.__name__ in ("PairCopula", "VineData", "ResponseVine") or (
            makes and not inspect.isabstract(thing)
        )

    return {
        name: lambda name=name, thing=thing: (example(name.split(".")[-1], thing), {"X": X[:4]})
        for name, thing in PUBLIC.items()
        if is_called(thing)
    }


def uses(name, result, given, names_of):
    """A walk that starts from the result of a public call."""
    yield "calls", name, result
    for part in _parts(result):
        yield from walk(part, CLASSES.get(type(part), name), given, names_of, set())
    plt.close("all")


def listing():
    """The running release's signatures, and the kind of result of each use that works in it."""

    def names_of(label, thing):
        # These made the examples, and calling them again would change what the examples share.
        changing = {
            "fit",
            "fit_transform",
            "fit_predict",
            "from_estimator",
            "learn",
            "select_predictors",
        }
        return list(thing) if isinstance(thing, dict) else sorted(set(members(thing)) - changing)

    found, failed = {}, {}
    for name, example in examples().items():
        for label, member, value in uses(name, *example(), names_of):
            if isinstance(value, Exception):
                failed[f"{label}.{member}"] = value
            elif found.setdefault(label, {}).get(member, "None") == "None":
                found[label][member] = "object" if member in OPAQUE else kind(value)
    for use, error in failed.items():
        print(f"Not listed, since it fails in this release: {use}: {error!r:.100}")
    return {"signatures": signatures(), "uses": found}
