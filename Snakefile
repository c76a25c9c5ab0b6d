# Rebuilds the paper. docs/workflow.md explains the targets and the settings.

import gc
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.0")

# A run with nothing to do would spend a second sweeping what Snakemake has imported.
gc.freeze()

SOURCE = Path(workflow.basedir) / "src"
sys.path.insert(0, str(SOURCE))

from artifact.planning import process, recordings, studies
from artifact.planning.checkout import checkout
from artifact.planning.recipes import Recipes
from artifact.planning.settings import checked, readable
from artifact.planning.sources import loaded, matching, quoted_constants, required
from artifact.provenance.fingerprints import versions


configfile: readable(Path("config.yaml"))


settings = checked(config, Path("workflow/schemas/config.schema.yaml"))
process.share_python(SOURCE)
# Under --sdm conda, Snakemake hides PYTHONPATH from the jobs.
shell.prefix('set -euo pipefail; export PYTHONPATH="${{PYTHONPATH:-$PWD/src}}"; ')
if workflow.is_main_process:
    process.clear_dead_locks(Path(".snakemake"))
recipe = Recipes(SOURCE, Path("results"), plans=workflow.is_main_process)
ENVIRONMENT = "../../environment.yml"


report: "workflow/report/workflow.rst"


onstart:
    process.sign_locks(Path(".snakemake"))
    recipe.take_over()


wildcard_constraints:
    seed=r"\d+",
    component="1|5",


include: "workflow/rules/outputs.smk"
include: "workflow/rules/replication.smk"
include: "workflow/rules/sensitivity.smk"
include: "workflow/rules/benchmark.smk"
include: "workflow/rules/rivals.smk"
include: "workflow/rules/identifiability.smk"
include: "workflow/rules/fields.smk"
include: "workflow/rules/recordings.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/verify.smk"
include: "workflow/rules/record.smk"


rule all:
    default_target: True
    input:
        "results/paper.pdf",
        "results/manifest.json",
        files(FIGURES, TABLES),


rule replication:
    input:
        files(REPLICATION_FIGURES, REPLICATION_TABLES),


rule figures:
    input:
        files(FIGURES, TABLES),


rule recordings:
    input:
        lambda _: recordings.demanded(RECORDINGS, files([], ["recordings"])),


rule download:
    input:
        expand("results/downloads/{file}", file=DOWNLOADS),


rule arxiv:
    input:
        "results/arxiv.tar.gz",
