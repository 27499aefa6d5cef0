format_version: 1
command: snakemake --cores 2 --configfile workflow/scenarios-joint.yaml
output: results/scenarios-joint
tables:
- comparison.csv
- rates.csv
- calibration.csv
figures:
  figures/scenarios/errors.png: errors.png
commit: 47610df0cd4d6864201df199a651a745694349cb
note: Other work shared the machine, so wall_seconds is no measure of speed.
