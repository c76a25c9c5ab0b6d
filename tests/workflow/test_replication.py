"""The published experiment at its full size."""

import pandas as pd


def test_the_replication_agrees_with_the_original_and_verifies(unbuilt):
    unbuilt.arguments = ()
    output = unbuilt.run("replication", "verify_replication", "--cores", "2")
    assert "4 of 4 claims agree" in output
    table = pd.read_csv(unbuilt / "results/tables/gamma.csv")
    assert abs(table["gamma"].mean() - table["published"].mean()) < 4
    assert table["gamma"].min() > 50
    assert 3.0 < table["rmse_first_guess"].mean() < 3.8
    assert 1.7 < table["rmse_learned"].mean() < 2.6

    # With learning switched off, a few seeds are enough to see it.
    settings = ["akita={epochs: 0}", "replication={seeds: [1000, 1001, 1002]}"]
    output = unbuilt.run("verify_replication", "--config", *settings, fails=True)
    assert "The mean rate of improvement (gamma.csv): DIFFERS" in output
