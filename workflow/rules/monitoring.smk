# Takes the map, and any real weekly counts. Makes the comparison of the monitors.


rule score_monitor:
    """Plant outbreaks in each replicate, and see how many one method detects."""
    input:
        files=wiring.monitored_files,
    output:
        scores=f"{OUT}/monitors/{{case}}/{{monitor}}.csv",
    log:
        f"{OUT}/logs/score_monitor/{{case}}-{{monitor}}.log",
    benchmark:
        f"{OUT}/benchmarks/score_monitor/{{case}}-{{monitor}}.tsv"
    resources:
        runtime=60,
    params:
        real=wiring.monitored_counts,
        folder=wiring.data_dir,
        method=lambda wildcards: study.monitoring.method(wildcards.monitor),
        replicates=study.monitoring.replicates,
        seed=study.seed,
        code=wiring.monitor_logic,
    script:
        "../../scripts/score_monitor.py"


rule report_monitoring:
    """Detection against false alarms, and delay."""
    input:
        scores=[f"{OUT}/monitors/{case}/{label}.csv" for case, label in study.monitoring.runs],
        templates=templates("monitoring.html"),
        code=sources("report_monitoring"),
    output:
        page=f"{OUT}/report.html",
        comparison=f"{OUT}/comparison.csv",
        figure=multiext(f"{OUT}/figures/monitoring", ".pdf", ".png"),
    log:
        f"{OUT}/logs/report_monitoring.log",
    benchmark:
        f"{OUT}/benchmarks/report_monitoring.tsv"
    localrule: True
    script:
        "../../scripts/report_monitoring.py"
