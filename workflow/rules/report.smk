# Takes flags, truths and figures. Makes the comparison table and the report.


rule compare_methods:
    """Score each method on each data set."""
    input:
        runs=expand(rules.detect_areas.output.run, dataset=study.datasets, method=wiring.variants),
        areas=expand(
            rules.detect_areas.output.areas, dataset=study.datasets, method=wiring.variants
        ),
        truths=expand(f"{OUT}/{{dataset}}/truth.nc", dataset=study.datasets),
        code=sources("compare_methods"),
    output:
        table=f"{OUT}/comparison.csv",
        latex=f"{OUT}/comparison.tex",
    log:
        f"{OUT}/logs/compare_methods.log",
    benchmark:
        f"{OUT}/benchmarks/compare_methods.tsv"
    localrule: True
    script:
        "../../scripts/compare_methods.py"


rule plot_trade_off:
    """Each method's errors against its time."""
    input:
        comparison=rules.compare_methods.output.table,
        code=sources("plot_trade_off"),
    output:
        multiext(f"{OUT}/figures/errors-against-time", ".pdf", ".png"),
    log:
        f"{OUT}/logs/plot_trade_off.log",
    benchmark:
        f"{OUT}/benchmarks/plot_trade_off.tsv"
    localrule: True
    script:
        "../../scripts/plot_trade_off.py"


rule write_report:
    """Gather the results in one page."""
    input:
        comparison=rules.compare_methods.output.table,
        runs=rules.compare_methods.input.runs,
        cleaning=rules.clean_map.output.notes,
        figures=expand(f"{OUT}/figures/{{name}}.png", name=wiring.figures),
        templates=templates("study.html"),
        code=sources("write_report"),
    output:
        page=f"{OUT}/report.html",
    log:
        f"{OUT}/logs/write_report.log",
    benchmark:
        f"{OUT}/benchmarks/write_report.tsv"
    localrule: True
    params:
        study=lambda wildcards: study.study,
        figures=wiring.figures,
        compare_with_thesis=study.compare_with_thesis,
        from_thesis=lambda wildcards: study.from_thesis,
    script:
        "../../scripts/write_report.py"
