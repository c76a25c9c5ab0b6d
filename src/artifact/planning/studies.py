"""Which runs each study is made of."""

from collections.abc import Iterable

from artifact.job import Settings

SENSITIVITY = {
    "epochs": "akita",
    "patience": "akita",
    "updates": "akita",
    "observation_variance": "experiment",
    "members": "filter",
    "kind": "filter",
    "form": "akita",
}
"""Each varied key, with the section that it belongs to."""

ABLATIONS = ("no_smoother", "no_member_states", "no_affine_first", "no_accelerate")
"""Each turns off the switch of `EmSettings` that it names."""


def sensitivity_runs(settings: Settings, key: str) -> list[Settings]:
    """The published experiment, once for each value of the key."""
    runs = []
    for value in settings["sensitivity"][key]:
        run = {section: dict(settings[section]) for section in ("experiment", "filter", "akita")}
        run[SENSITIVITY[key]][key] = value
        if key == "patience":
            run["akita"]["epochs"] = max(settings["sensitivity"]["epochs"])
        runs.append({"value": value, **run})
    return runs


def em_runs(study: Settings, variants: Iterable[str] = ("default",)) -> list[str]:
    """The score files of a study. Studies that share a case and a seed share the default run."""
    return [
        f"results/em/{case}/{variant}/{seed}.csv"
        for case in study["cases"]
        for variant in variants
        for seed in study["seeds"]
    ]


def comparison_runs(settings: Settings, name: str) -> list[str]:
    """The score files of all methods on the cases of `benchmark`, `unseen` or `hard`."""
    baselines = [f"results/baselines/{name}/{seed}.csv" for seed in settings[name]["seeds"]]
    return baselines + em_runs(settings[name])


def ablation_runs(settings: Settings) -> list[str]:
    return em_runs(settings["ablation"], ("default", *ABLATIONS))


def amount_runs(settings: Settings) -> list[str]:
    study = settings["amount"]
    return em_runs(study, (*(f"rows_{rows}" for rows in sorted(study["rows"])), "default"))


def all_scored_runs(settings: Settings) -> list[str]:
    compared = comparison_runs(settings, "benchmark") + comparison_runs(settings, "unseen")
    return sorted({*compared, *ablation_runs(settings), *amount_runs(settings)})
