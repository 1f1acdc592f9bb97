"""Many instances and seeds on a Dask cluster. Give a scheduler's address to use a real one."""

# %%
import sys

import numpy as np
from matplotlib import pyplot

import pl_tsp


# %% The study
def study(client, sizes=(5, 7, 9), instances=4, seeds=5):
    figure, ax = pyplot.subplots(layout="constrained")
    print("cities  optimal  mean oracle calls")
    for n in sizes:
        problems = [
            pl_tsp.Problem(np.random.default_rng([n, index]).integers(1, 100, (n, n)))
            for index in range(instances)
        ]
        runs = [(problem, seed) for problem in problems for seed in range(seeds)]
        results = client.gather([client.submit(pl_tsp.solve, p, seed=seed) for p, seed in runs])
        hits = sum(r.cost == pl_tsp.held_karp(p)[1] for r, (p, _) in zip(results, runs))
        calls = [result.oracle_calls for result in results]
        print(f"{n:6}  {hits:4}/{len(runs)}  {np.mean(calls):17.0f}")
        ax.semilogy([n] * len(calls), calls, "o", color="#0072b2", alpha=0.4)
    ax.set(xlabel="cities", ylabel="oracle calls of each run", xticks=sizes)
    figure.savefig("dask_study.png")
    print("Wrote dask_study.png")


# %% Run it on a cluster
if __name__ == "__main__":
    try:
        from dask.distributed import Client, LocalCluster
    except ImportError:
        sys.exit('This demo needs the "dask" extra: run pip install ".[dask]"')

    if len(sys.argv) > 1:
        with Client(sys.argv[1]) as client:
            study(client)
    else:
        # PennyLane records circuits in one queue for each process, so a worker gets one thread.
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
            study(client)
