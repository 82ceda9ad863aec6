import ttdsl


def solved(model, backend):
    """A tiny model's result, which does not depend on the machine's speed."""
    options = {"iterations": 200_000} if backend == "sa" else {}
    return ttdsl.solve(model, backend, time_limit=None, workers=1, options=options)
