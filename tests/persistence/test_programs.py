"""The first promise: a program written against any release goes on working."""

from collections import defaultdict
from pprint import pformat

import pytest
from persistence import fixtures, interface
from persistence.models import table_for
from sklearn.base import BaseEstimator

# The package hands these out. Their constructors take its private parts, so no program calls them.
HANDED_OUT = {
    "skvine.Marginal",
    "skvine.PredictiveDistribution",
    "skvine.structure.VineData",
    "skvine.structure.ResponseVine",
}


def listed_uses():
    """For each label and member, the kinds of result that the releases gave."""
    uses = defaultdict(lambda: defaultdict(set))
    for version in fixtures.FORMATS:
        for label, members in fixtures.record(version, "interface.json")["uses"].items():
            for member, kind in members.items():
                uses[label][member].add(kind)
    return uses


def takes_every_call(new, old):
    """Whether a signature takes each call that an older one took."""

    def read(words):
        named = {word.rstrip("="): word.endswith("=") for word in words if word[0] != "*"}
        end = next((k for k, word in enumerate(words) if word[0] == "*"), len(words))
        return named, list(named)[:end], any(word.startswith("**") for word in words)

    (now, places, is_open), (before, old_places, was_open) = read(new.split()), read(old.split())
    return (
        places[: len(old_places)] == old_places
        and (is_open or (before.keys() <= now.keys() and not was_open))
        and all(optional or before.get(name) is False for name, optional in now.items())
    )


@pytest.mark.parametrize(
    ("new", "takes"),
    [
        ("X y= * full=", True),
        ("X= y= more= * full= other=", True),
        ("X y= * **options", True),
        ("X y * full=", False),
        ("X more= y= * full=", False),
        ("X * y= full=", False),
        ("rows y= * full=", False),
        ("X y=", False),
        ("X y= * full= other", False),
    ],
)
def test_the_comparison_of_signatures(new, takes):
    assert takes_every_call(new, "X y= * full=") is takes


@pytest.mark.parametrize("version", fixtures.FORMATS)
def test_every_name_and_parameter_is_still_there(version):
    today, listed = interface.signatures(), fixtures.record(version, "interface.json")["signatures"]
    assert not listed.keys() - today.keys()
    changed = {
        name: (old, today[name])
        for name, old in listed.items()
        if old is not None and name not in HANDED_OUT
        if today[name] is None or not takes_every_call(today[name], old)
    }
    assert not changed


def test_every_use_works_on_fresh_fits_and_gives_the_same_kind_of_result():
    listed, kinds, errors = listed_uses(), defaultdict(set), {}
    for name, example in interface.examples().items():
        for label, member, value in interface.uses(name, *example(), lambda own, _: listed[own]):
            kinds[label, member].add(interface.kind(value))
            errors |= {(label, member): value} if isinstance(value, Exception) else {}
    assert not errors, pformat(errors)
    # A result of no particular kind, or none at all, need only be there.
    changed = {
        (label, member): (old, kinds[label, member])
        for label, members in listed.items()
        for member, old in members.items()
        if not kinds[label, member] or old - {"object", "None"} - kinds[label, member]
    }
    assert not changed, pformat(changed)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("version", fixtures.FORMATS)
def test_every_use_works_on_stored_models(version):
    listed, errors, called = listed_uses(), {}, set()

    def names_of(label, thing):
        # Methods are slow, so each class's are called on its first model alone.
        methods = {name for name in listed[label] if callable(getattr(type(thing), name, None))}
        skipped = methods - {"summary"} if isinstance(thing, BaseEstimator) else methods
        names = listed[label].keys() - (skipped if label in called else set())
        called.add(label)
        # As in scikit-learn, only a model of columns with text for names has these.
        return sorted(names - {"feature_names_in_"})

    for name, model in fixtures.pickled(version).items():
        if hasattr(model, "n_features_in_"):
            given = {"X": table_for(model, fixtures.rows(version))}
            for label, member, value in interface.uses(name, model, given, names_of):
                errors |= {(name, label, member): value} if isinstance(value, Exception) else {}
    assert {"VineBayesClassifier.densities_:VineDensity", "PairCopula"} <= called
    assert not errors, pformat(errors)
