# Takes the map, and any real reporting triangles. Makes the scores of their replays.


rule replay_triangle:
    """Run the monitor on each release of one triangle, as it was known then."""
    input:
        files=wiring.replayed_files,
    output:
        scores=f"{OUT}/replays/{{case}}.csv",
    log:
        f"{OUT}/logs/replay_triangle/{{case}}.log",
    benchmark:
        f"{OUT}/benchmarks/replay_triangle/{{case}}.tsv"
    resources:
        runtime=60,
    params:
        study=wiring.replayed_case,
        folder=wiring.data_dir,
        seed=study.seed,
        code=logic("replay_triangle"),
    script:
        "../../scripts/replay_triangle.py"


rule report_delays:
    """Spurious alarms, outbreaks found, and the nowcasts' scores."""
    input:
        scores=[f"{OUT}/replays/{case}.csv" for case in study.delays.cases],
        templates=templates("replays.html"),
        code=sources("report_delays"),
    output:
        page=f"{OUT}/report.html",
        comparison=f"{OUT}/comparison.csv",
    log:
        f"{OUT}/logs/report_delays.log",
    benchmark:
        f"{OUT}/benchmarks/report_delays.tsv"
    localrule: True
    script:
        "../../scripts/report_delays.py"
