"""Why long training fails: γ, the error and the surrogate's slope against the training length."""

from artifact.figures.figure import FIRST_GUESS, LEARNED, TRUTH, panels, save, ticks_at
from artifact.job import Job
from artifact.tables.table import read_runs


def main(job: Job) -> None:
    runs = read_runs(job.inputs).query("setting == 'epochs'")
    runs = runs.drop(columns="setting").astype({"value": int})
    final = runs[runs["update"] == runs["update"].max()]
    means = final.groupby("value").mean()
    figure, row = panels(3, 11, 3.6)
    rate, error, slope = row
    for axes, score in zip(row, ("gamma", "rmse_learned", "slope"), strict=True):
        axes.plot(final["value"], final[score], "o", color="#9999ff", markersize=2.5)
        axes.plot(means[score], color=LEARNED, label="learned" if axes is error else None)
        axes.set(xscale="log", xlabel="epochs per update")
        ticks_at(axes, means.index[::2])
    rate.plot(means.index, [50] * len(means), ":", color=FIRST_GUESS)
    rate.set_ylabel(r"$\gamma$ in percent")
    error.plot(means["rmse_first_guess"], ":", color=FIRST_GUESS, label="first guess")
    error.plot(means["rmse_oracle"], "--", color=TRUTH, label="oracle")
    error.set(ylabel="RMSE", ylim=(0, 1.4 * final["rmse_learned"].max()))
    error.legend(loc="upper left", frameon=False)
    slope.plot(means.index, [1] * len(means), "--", color=TRUTH)
    slope.set(ylabel="slope", ylim=(min(0, final["slope"].min() - 0.05), 1.1))
    save(job, figure, 38, 42)
