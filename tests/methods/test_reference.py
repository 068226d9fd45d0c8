"""Against the values of an independent implementation, on real London homes."""

import pandas as pd
import pytest
from support import run


def test_nine_methods_match_the_reference_values(real_data):
    file = real_data.parent / "spec/reference-mse.csv"
    if not file.exists():
        pytest.skip("spec/reference-mse.csv is not beside SCMBENCH_TEST_DATA")
    expected = pd.read_csv(file)
    params = {"scm": {"lam": 100}}
    data = real_data / "london/reference.parquet"
    scores = run(data, *expected["method"].unique(), buildings=5, params=params)
    both = expected.merge(scores, on=["method", "protocol", "building"], suffixes=("_expected", ""))
    assert len(both) == 90
    for row in both.itertuples():
        assert row.mse == pytest.approx(row.mse_expected, rel=1e-6), row
