import scmbench


@scmbench.hookimpl
def scmbench_metrics():
    return [scmbench.Metric("peak", lambda actual, baseline: (baseline - actual).max())]
