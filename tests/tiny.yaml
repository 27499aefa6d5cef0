# A study that is small enough for tests. Its few draws make the Stan fits fail their diagnostics.
study: tiny
map: {path: demo/map.geojson, id_column: area}
expected: {path: demo/counts.csv, column: expected, id_column: area}
datasets:
  isolated:
    simulate: {periods: 8, unusual: 5, pattern: own-timing}
methods:
  cusum: {simulations: 500}
  baystdetect:
stan: {engine: embedded, chains: 2, warmup: 50, draws: 10}
