"""Send one fit, and a search, to a Dask cluster. This needs skvine[dask]."""

import joblib
import numpy as np
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV

from skvine import VineDensity
from skvine.datasets import make_gamma_factor

if __name__ == "__main__":
    X = make_gamma_factor(1000, shapes=[3, 1, 1.5, 2, 1, 4], random_state=0)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config("dask"):
            remote = VineDensity(n_jobs=-1).fit(X)
            search = GridSearchCV(VineDensity(), {"truncation": [1, 2, 4]}, cv=3, n_jobs=-1).fit(X)
        n_tasks = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    same = np.allclose(remote.score_samples(X), VineDensity().fit(X).score_samples(X))
    print(f"{n_tasks} tasks ran on the cluster; same as the serial fit: {same}")
    print("Best:", search.best_params_)
