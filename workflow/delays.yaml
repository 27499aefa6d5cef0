# A replay of simulated counts that come in late, which needs no outside data: make delays
format_version: 1
study: delays

delays:
  releases: 30
