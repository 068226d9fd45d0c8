"""The paper's rivals that use peers: a way to cluster, crossed with a way to predict."""

import scmbench
from scmbench_clustering.clusters import Dbscan, Fourier, KMeans
from scmbench_clustering.predictors import Average, Lasso, Lstm


class KMeansAverage(KMeans, Average):
    """The mean of the building's K-Means peers."""

    name = "kmeans-average"


class KMeansLstm(KMeans, Lstm):
    """An LSTM on the load of the building's K-Means peers."""

    name = "kmeans-lstm"


class KMeansLasso(KMeans, Lasso):
    """Lasso on the load of the building's K-Means peers."""

    name = "kmeans-lasso"


class DbscanAverage(Dbscan, Average):
    """The mean of the building's DBSCAN peers."""

    name = "dbscan-average"


class DbscanLasso(Dbscan, Lasso):
    """Lasso on the load of the building's DBSCAN peers."""

    name = "dbscan-lasso"


class DftAverage(Fourier, Average):
    """The mean of peers with like Fourier features."""

    name = "dft-average"


class DftLasso(Fourier, Lasso):
    """Lasso on the load of peers with like Fourier features."""

    name = "dft-lasso"


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    kmeans = [KMeansAverage, KMeansLstm, KMeansLasso]
    return [*kmeans, DbscanAverage, DbscanLasso, DftAverage, DftLasso]
