# What 0.2.0 offered beyond names.yaml.
offtrend: [Grouped, InputError, Inspection, Monitoring, Result, __version__, detect, inspect, monitor]
detect: [by, direction, min_ratio]
inspect: [counts, map, neighbours, denominator, reading]
monitor: [counts, map, neighbours, since, alarm_rate, method, denominator, by, direction, min_cases, exclude,
  settings, threads, reading]
Grouped.summary: [rows]
Grouped.save: [folder, report]
Monitoring.summary: [rows]
Monitoring.save: [folder, report]
Result.summary: [rows]
Result.save: [folder, report]
Result.plot_area: [area]
Result.to_arviz: [model]
Grouped: [areas, cells, episodes, events, alarms, total, summary, save, groups, failures, warnings]
Inspection: [columns, balance, table, summary, notes, warnings, checks]
Monitoring: [cells, total, alarms, latest, summary, save, method, notes, warnings]
Result: [events, method, notes, warnings]
reading keywords: [where, periods, every, rows, area_column, period_column, count_column, expected_column,
  population_column, strata, covariates, mark, absent, suppressed_range, lookup, fill_denominator, calendar,
  year_start, date_order, decimal, encoding, sheet, denominator_sheet, map_id, map_layer, coordinates,
  neighbour_ids]
scenarios: [S1, S2, S3, S4, S5, S6, S7, S8, S9, S10, own-timing, overdispersed, drifting, overdispersed-null,
  drifting-null, plain, uneven-noise, heavy-tailed, regional-drift, weak-cluster, uneven-noise-null, regional-drift-null,
  own-season-null]
forecast: [cycles]
farrington: [years, half_window, seasons, left_out, trend, offset]
offtrend detect: [--direction, --min-ratio, --by, --where, --periods, --every, --rows, --covariates, --mark,
  --lookup, --fill-denominator, --calendar, --year-start, --denominator-sheet, --coordinates, --neighbour-ids]
offtrend monitor: [--denominator, --out, --map, --neighbours, --set, --since, --alarm-rate, --method,
  --direction, --min-cases, --exclude, --by, --threads, --no-report, --quiet, --where, --periods, --every,
  --rows, --area-column, --period-column, --count-column, --expected-column, --population-column, --strata,
  --covariates, --mark, --absent, --suppressed-range, --lookup, --fill-denominator, --calendar, --year-start,
  --date-order, --decimal, --encoding, --sheet, --denominator-sheet, --map-id, --map-layer, --coordinates,
  --neighbour-ids]
offtrend inspect: [--denominator, --map, --neighbours, --out, --where, --periods, --every, --rows, --area-column,
  --period-column, --count-column, --expected-column, --population-column, --strata, --covariates, --mark,
  --absent, --suppressed-range, --lookup, --fill-denominator, --calendar, --year-start, --date-order,
  --decimal, --encoding, --sheet, --denominator-sheet, --map-id, --map-layer, --coordinates, --neighbour-ids]
offtrend simulate: [--coordinates, --neighbour-ids]
joint: [direction, min_ratio, cycles]
config: [thesis_url, monitoring]
config Design: [expected_median, noise_spread, noise_freedom, regional_sd, season_sd, season_length]
config MonitoringStudy: [scenarios, real, replicates, methods]
config RealCounts: [counts, since, neighbours, map, periods]
config Scenarios: [least_replicates]
