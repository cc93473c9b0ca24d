"""Parts of docstrings that all the estimators share."""

from inspect import cleandoc
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_PARTS = {
    "structure": """structure : "auto", StructureLearner or VineStructure, default="auto"
        A learner from `skvine.structure`, or the vine's edges themselves.""",
    "shared": """families : str or list of str, default="auto"
        The pair copulas to choose from: "parametric", "nonparametric", "all", or names of
        families. "auto" takes independence, a slightly shrunk Gaussian or, where a density's tree
        shows heavy tails, Student's copula. Where a test finds a misfit it also tries the
        nonparametric estimate and the most useful parametric families.
    criterion : {"aic", "bic", "mbicv", "loglik"}, default="aic"
        What chooses each pair's family, and a margin from a list.
    truncation : int, None or str, default="auto"
        The number of trees, None for all, or the rule that ends them: "aic", "bic", "mbicv",
        "vuong" or "cfi". "auto" keeps the trees that gain more than chance would give.
    estimation : {"mle", "itau"}, default="mle"
        Maximum likelihood, or inversion of Kendall's tau for the families that allow it. Discrete
        and censored values bias tau, so a pair that has any is always fitted by likelihood.
    independence_level : float, optional
        Make a pair independent unless a test on Kendall's tau rejects that at this level.
    nonconstant : bool or "auto", default="auto"
        Let a pair copula depend on the value of a conditioning column, where the criterion
        prefers that. "auto" allows it only in the later stages of a regression.
    margins : str, SciPy distribution, list or dict, default="auto"
        The margin of each continuous column: "kde", "empirical", a distribution to fit such as
        `scipy.stats.skewnorm`, or a list of such, of which the best by `criterion` is taken. A
        dict sets it by column. "auto" is a normal margin where that fits, and else "kde".
    feature_types : dict, optional
        "continuous", "ordinal" or "nominal" by column name or position. The rest are inferred.
    weight_type : {"auto", "frequency", "relative"}, default="auto"
        With "frequency", weights and repeated rows are independent observations. With "relative",
        weights say only how much a row matters. "auto" counts them as observations, unless rows
        are plainly copies or carry survey weights. `n_effective_` shows the result.
    n_jobs : int, optional
        Number of joblib workers. Results do not depend on it.
    random_state : int, RandomState or Generator, optional
        Seeds whatever is random in `fit`. None is a fixed seed, so that fits repeat.
    verbose : int, default=0
        If not 0, show one progress bar that names the current step, or without tqdm a line
        for each step.""",
    "cv": """cv : int, splitter or list of (train, test), optional
        How `fit` holds rows out. A number is that many blocks of neighbouring rows, as in
        scikit-learn. Each test set of a splitter is a block, and so are the rows in none. A block
        is predicted from all the others, and its rows count as a group unless `groups` are given.
        None holds rows out at random, whatever their order.""",
    "monotonic_cst": """monotonic_cst : dict or array-like of int, optional
        1 or -1, by column name or position, or a list with 0 for each free column. The whole
        distribution then never falls, or never rises, as that feature grows, whatever the other
        features are. Such a feature acts only through a location, which is fitted in any case.""",
    "inputs": """n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if they were all strings.
    feature_types_ : dict
        The kind of each column, by name.
    n_effective_ : float
        The number of observations that the rows were worth.""",
    "feature_bounds": """feature_bounds : dict, optional
        ``(low, high)`` by column name or position, with None for no bound. No probability lies
        outside these. Other columns get 0 and 1 by their signs, and an end where rows pile up.""",
    "target": """target_type_ : {"continuous", "ordinal"}
        Whether predictions are densities, or probabilities of the target's values.
    target_margin_ : str
        The target's margin: the name of its SciPy family, or of its method.
    target_bounds_ : tuple of float
        The bounds in force, which are infinite where there is none.
    location_ : regressor or None
        The fitted term of `location`.""",
    "joint": """feature_bounds_ : dict
        The bounds in force for each column of numbers or times (in seconds), by name. They are
        infinite where there is none.
    margins_ : dict
        Each column's margin, by name; in the largest cluster of a mixture.
    vine_ : VineCopula
        The learner's copula; of the largest cluster, in a mixture.
    vines_ : list of VineCopula
        The copula of each cluster, and then any random vines.
    weights_ : ndarray of shape (n_vines,)
        The probabilities of `vines_`, among themselves.
    part_weights_ : dict
        The probability of every part of the model, by name.
    n_components_ : int
        The number of clusters.
    structure_learner_ : StructureLearner
        The learner as it was used.""",
    "stages": """n_stages : int or "auto", default="auto"
        The most vines in a row, each fitted to what the ones before leave of the response. Small
        ones, on one or two features each, follow the learner's for as long as they gain more than
        chance would give; "auto" allows 45. With 1 the model is the papers' single vine, with no
        calibration and no second chain.""",
    "regression": """target_type : {"auto", "continuous", "ordinal"}, default="auto"
        An ordinal target, such as a count or a rating, is predicted on its own values. "auto"
        also keeps a regressor to whole numbers if all targets are whole; "continuous" does not.
    target_margin : str, SciPy distribution or list, default="auto"
        As `margins`, for the target.
    target_bounds : "auto" or (low, high), default="auto"
        No probability lies outside these; either may be None. "auto" finds 0 and 1 by the
        values' signs, and an end where rows pile up.
    n_estimators : int, default=1
        Number of models, on random subsets of rows and features, whose quantiles are averaged.
    location : {"auto", "smooth", "trees", "linear"} or regressor, optional
        Cross-fit this term, and let the vines describe the target around its prediction. It is one
        of `skvine.terms` or any other regressor. "linear" is ridge regression, "smooth" adds
        additive and kernel terms, "trees" is gradient boosting, and "auto" stacks them all, which
        is the most accurate. Your own regressor is given the columns of `X`, with draws for missing
        values; if it refuses those, a number for each level.
    %(cv)s
    %(monotonic_cst)s
    exposure : str or int, optional
        The name or position of a column of `X`, such as years insured, to which the mean of a count
        or an amount is proportional. It is no feature. The location is then the logarithm of the
        rate, and the model has no pair copula. A censored target or a survival time takes none.""",
    "fitted_regression": """chain_weights_ : dict
        The weight of each chain in a prediction: "location", "ranks", "linear", "plain" or
        "margin".
    vine_ : VineCopula
        The first chain's first vine: on its predictors in the order of `X`, and then the response.
    vines_ : list of VineCopula
        The vines of all stages of the first chain.
    margins_ : dict
        Each feature's margin, by name.
    marginals_ : dict of Marginal
        Each feature's distribution, by name, with its parameters.
    target_marginal_ : Marginal
        The target's distribution, given no feature.
    feature_statistics_ : list of dict
        For each "feature" of the first chain: its "edf", "cll", "caic", "cbic" and "p_value".
    selected_features_ : ndarray of int
        Positions of the features that the first chain's vines use, in the order in which they
        joined. A location and a second chain read all; `feature_importances_` covers those too.
    selection_path_ : list of dict
        For each step of the first chain: its "stage", the "feature" taken, the "gain" in
        log-likelihood, and the learner's scores of the "candidates", by name. Under
        ``families="auto"``, a candidate that cannot win is scored by its Gaussian pair alone.
    feature_importances_ : ndarray of shape (n_features,)
        Each feature's share of the change in the prediction when it takes another row's value.
        It is estimated from a sample of such swaps, so close shares may come in either order.
    structure_learner_ : StructureLearner
        The learner as it was used.""",
}


def with_shared_docs(cls: _Class) -> _Class:
    """Fill the `%(name)s` places in a class's docstring."""
    if cls.__doc__:
        parts = {name: text.replace("\n    ", "\n") for name, text in _PARTS.items()}
        # A part may hold another.
        cls.__doc__ = cleandoc(cls.__doc__) % {name: text % parts for name, text in parts.items()}
    return cls
