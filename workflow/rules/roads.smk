# Takes the road accidents of Boulieri and others (2018, section 4). Makes their case study.

from offtrend.study.road_files import road_files


rule import_roads:
    """Read the counts, the traffic volumes and the neighbours."""
    input:
        files=road_files(study.roads_data or "."),
    output:
        panel=f"{OUT}/roads/panel.nc",
        warnings=f"{OUT}/roads/warnings.txt",
    log:
        f"{OUT}/logs/import_roads.log",
    benchmark:
        f"{OUT}/benchmarks/import_roads.tsv"
    localrule: True
    params:
        code=logic("import_roads"),
    script:
        "../../scripts/import_roads.py"


rule report_roads:
    """The national trend against three flagged districts, and each method's flags."""
    input:
        panel=f"{OUT}/roads/panel.nc",
        warnings=rules.import_roads.output.warnings,
        runs=expand(rules.detect_areas.output.run, dataset="roads", method=wiring.variants),
        cells=expand(rules.detect_areas.output.cells, dataset="roads", method=wiring.variants),
        templates=templates("roads.html", "road_results.html"),
        code=sources("report_roads"),
    output:
        page=f"{OUT}/roads/report.html",
        table=f"{OUT}/roads/flags.csv",
        figure=multiext(f"{OUT}/figures/roads", ".pdf", ".png"),
    log:
        f"{OUT}/logs/report_roads.log",
    benchmark:
        f"{OUT}/benchmarks/report_roads.tsv"
    localrule: True
    script:
        "../../scripts/report_roads.py"
