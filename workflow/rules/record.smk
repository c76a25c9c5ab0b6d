# These write into the checkout: the expected tables, the recorded times, and the docs' figures.


rule times:
    input:
        recipe("runs.times", steps=STEPS, tuned=studies.tuned(settings)),
    output:
        "results/times.csv",
    log:
        "results/logs/times.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=5,
    shell:
        "python -m artifact {input:q} --to {output:q} 2> {log:q}"


use rule verify as record with:
    input:
        recipe("publishing.record"),
        expand("results/tables/{name}.csv", name=TABLES),
        "results/figures/fig_operators.png",
        "results/times.csv",
    log:
        "results/logs/record.log",


use rule verify as record_recordings with:
    input:
        recipe("publishing.record", name="publishing.record_recordings"),
        lambda _: recordings.demanded(RECORDINGS, ["results/tables/recordings.csv"]),
    log:
        "results/logs/record_recordings.log",
