detect: detect ../0.2.0/weekly.csv --where disease=Flu --map ../map.geojson --min-change 1.5
detect-by: detect ../0.2.0/weekly.csv --by disease --map ../map.geojson --periods 2024-02..
monitor: monitor delayed.csv --reported-column reported --map ../map.geojson --since 2024-03-11
checksums: monitor ../0.2.0/weekly.csv --by disease --map ../map.geojson --since 2024-03-11
