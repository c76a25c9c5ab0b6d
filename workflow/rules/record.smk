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


rule record:
    input:
        recipe("publishing.record"),
        expand("results/tables/{name}.csv", name=TABLES),
        "results/figures/fig_operators.png",
        "results/times.csv",
    log:
        "results/logs/record.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} 2>&1 | tee {log:q}"


rule record_recordings:
    input:
        recipe("publishing.record", name="publishing.record_recordings"),
        lambda _: recordings.demanded(RECORDINGS, ["results/tables/recordings.csv"]),
    log:
        "results/logs/record_recordings.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    shell:
        "python -m artifact {input:q} 2>&1 | tee {log:q}"
