# Real counts, and events in them by area and week. The events are model-labelled, from news
# reports, papers and the counts. Each folder has counts.csv and, unless `neighbours` is false,
# adjacency.csv. `options` are keywords of the function.
format_version: 1
data_dir: results/data

events:
  measles-weser-ems:
    Emden: ["03402", "2001-04-30"]
    Leer: ["03457", "2001-12-10"]
  us-deaths:
    Puerto Rico: [PR, "2017-09-17"]
  england-covid:
    Leicester: [E06000016, "2020-06-19"]
  germany-covid:
    Coesfeld: ["05558", "2020-05-04"]
    Leer: ["03457", "2020-05-18"]
    Bremerhaven: ["04012", "2020-05-25"]
    Göttingen: ["03159", "2020-06-01"]
    Aichach-Friedberg: ["09771", "2020-06-08"]
    Gütersloh: ["05754", "2020-06-15"]
    Warendorf: ["05570", "2020-06-15"]
    Dingolfing-Landau: ["09279", "2020-07-20"]
    Kleve: ["05154", "2020-07-27"]
    Dithmarschen: ["01051", "2020-07-27"]
  salmonella-newport:
    Germany: [all, "2011-10-31"]

runs:
  measles: {function: detect, data: measles-weser-ems}
  us-deaths: {function: detect, data: us-deaths, options: {periods: ..2019}}
  germany: {function: detect, data: germany-covid, options: {periods: ..2020-09}}
  england: {function: detect, data: england-covid}
  germany-watched:
    function: monitor
    data: germany-covid
    options: {since: "2020-05-04", periods: ..2020-08}
  germany-watched-loosely:
    function: monitor
    data: germany-covid
    options: {since: "2020-05-04", periods: ..2020-08, alarm_rate: 0.025}
  newport-watched: {function: monitor, data: salmonella-newport, neighbours: false}
