# Takes the map. Makes replicates of each scenario, their error rates, figures and a report.


rule run_replicates:
    """Simulate, detect and score a batch of replicates. No draws are kept."""
    input:
        unpack(wiring.batch_inputs),
        map=f"{OUT}/map/map.nc",
    output:
        scores=f"{OUT}/replicates/{{scenario}}/{{method}}/{{first}}-{{last}}.nc",
    log:
        f"{OUT}/logs/run_replicates/{{scenario}}-{{method}}-{{first}}-{{last}}.log",
    benchmark:
        f"{OUT}/benchmarks/run_replicates/{{scenario}}-{{method}}-{{first}}-{{last}}.tsv"
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    resources:
        mem_mb=scaled(1000, 150),
        runtime=batch_minutes,
    params:
        design=lambda wildcards: study.scenarios.design_of(wildcards.scenario).model_dump(),
        code=wiring.batch_logic,
        job=wiring.method_job,
        seed=study.seed,
    script:
        "../../scripts/run_replicates.py"


rule summarise_scenarios:
    """Error rates, with Monte Carlo intervals."""
    input:
        batches=wiring.batch_files,
        code=sources("summarise_scenarios"),
    output:
        comparison=f"{OUT}/comparison.csv",
        rates=f"{OUT}/rates.csv",
        by_expected=f"{OUT}/by-expected.csv",
        calibration=f"{OUT}/calibration.csv",
        long_run=f"{OUT}/long-run.csv",
    log:
        f"{OUT}/logs/summarise_scenarios.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_scenarios.tsv"
    localrule: True
    params:
        replicates=wiring.replicates,
    script:
        "../../scripts/summarise_scenarios.py"


rule plot_scenarios:
    """Error rates at a glance, the paper's tables, sensitivity by expected count, calibration."""
    input:
        comparison=f"{OUT}/comparison.csv",
        rates=f"{OUT}/rates.csv",
        by_expected=f"{OUT}/by-expected.csv",
        calibration=f"{OUT}/calibration.csv",
        code=sources("plot_scenarios"),
    output:
        multiext(f"{OUT}/figures/scenarios/{{figure}}", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_scenarios/{{figure}}.log",
    benchmark:
        f"{OUT}/benchmarks/plot_scenarios/{{figure}}.tsv"
    localrule: True
    script:
        "../../scripts/plot_scenarios.py"


rule write_scenario_report:
    """Gather the results in one page."""
    input:
        comparison=f"{OUT}/comparison.csv",
        rates=f"{OUT}/rates.csv",
        long_run=f"{OUT}/long-run.csv",
        roads=(
            [f"{OUT}/roads/flags.csv", f"{OUT}/figures/roads.png", f"{OUT}/roads/warnings.txt"]
            if study.roads_data
            else []
        ),
        cleaning=rules.clean_map.output.notes,
        figures=expand(
            f"{OUT}/figures/scenarios/{{name}}.png",
            name=["errors", "paper", "by-expected", "calibration"],
        ),
        templates=templates("scenarios.html", "road_results.html"),
        code=sources("write_scenario_report"),
    output:
        page=f"{OUT}/report.html",
    log:
        f"{OUT}/logs/write_scenario_report.log",
    benchmark:
        f"{OUT}/benchmarks/write_scenario_report.tsv"
    localrule: True
    script:
        "../../scripts/write_scenario_report.py"
