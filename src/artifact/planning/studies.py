"""Which runs each study is made of."""

from artifact.job import Settings

_SENSITIVITY = {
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

COMPARED, _VARIED = ("benchmark", "unseen", "hard"), ("ablation", "amount")


def sensitivity_runs(settings: Settings) -> list[Settings]:
    """The published experiment, once for each value of each varied key."""
    runs = []
    for key, section in _SENSITIVITY.items():
        for value in settings["sensitivity"][key]:
            varied = {name: dict(settings[name]) for name in ("experiment", "filter", "akita")}
            varied[section][key] = value
            if key == "patience":
                varied["akita"]["epochs"] = max(settings["sensitivity"]["epochs"])
            runs.append({"setting": key, "value": value, "settings": varied})
    return runs


def em_plan(settings: Settings, study: str) -> Settings:
    """The cases and variants that em runs for each seed of a study.

    The ablation and the amounts of data are compared with default runs from the benchmark's jobs.
    """
    cases = set(settings[study]["cases"])
    variants = ["default"]
    if study == "benchmark":
        cases.update(settings[study]["plotted"], *(settings[s]["cases"] for s in _VARIED))
    elif study == "ablation":
        variants = list(ABLATIONS)
    elif study == "amount":
        variants = [f"rows_{rows}" for rows in sorted(settings[study]["rows"])]
    return {"cases": sorted(cases), "variants": variants}


def runs(settings: Settings, study: str, suffix: str = "") -> list[str]:
    """One file for each seed, of a study that has a rule of its own."""
    seeds = settings["fields" if study == "parts" else study]["seeds"]
    return [f"results/{study}/{seed}{suffix}.csv" for seed in seeds]


def part_pairs(settings: Settings) -> list[list[str]]:
    """Each part of em with each case that is run without it."""
    return [[part, case] for part, cases in settings["parts"].items() for case in cases]


def field_cases(settings: Settings) -> list[str]:
    """Those that the whole method runs, if only to be compared with runs that lack a part."""
    return sorted({*settings["fields"]["cases"], *(case for _, case in part_pairs(settings))})


def comparison_runs(settings: Settings, study: str) -> list[str]:
    """The score files of all methods, on `benchmark`, `unseen` or `hard`. Off the benchmark the
    rivals run on the first seed alone."""
    own = settings[study]["seeds"]
    rivals = settings["rivals"]["seeds"] if study == "benchmark" else own[:1]
    kinds = {"baselines": own, "em": own, "rivals": rivals}
    return [f"results/{kind}/{study}/{seed}.csv" for kind in kinds for seed in kinds[kind]]


def rival_cases(settings: Settings, study: str, seed: str) -> list[str]:
    """The slow ones are left to the first seed, unless there are no others."""
    rivals, cases = settings["rivals"], list(settings[study]["cases"])
    if study != "benchmark" or int(seed) == rivals["seeds"][0]:
        return cases
    return [case for case in cases if case not in rivals["once"]] or cases


def tuned(settings: Settings) -> Settings:
    """Each rival's settings. The published method keeps those that were not tuned."""
    own = {key: value for key, value in settings["rivals"].items() if isinstance(value, dict)}
    return own | {"akita": settings["akita"] | own["akita"]}


def variant_runs(settings: Settings, study: str) -> list[str]:
    """The score files of `ablation` or `amount`, in the order of the table's rows."""
    folders = ("benchmark", study) if study == "ablation" else (study, "benchmark")
    return [
        f"results/em/{name}/{seed}.csv" for name in folders for seed in settings[study]["seeds"]
    ]


def all_judged_runs(settings: Settings) -> list[str]:
    """Every run that has a verdict."""
    files = [run for study in COMPARED for run in comparison_runs(settings, study)]
    files += [run for study in _VARIED for run in variant_runs(settings, study)]
    files += [run for study in ("fields", "parts", "size") for run in runs(settings, study)]
    return sorted(set(files))
