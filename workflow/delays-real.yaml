# The run behind docs/delays.md. Set data_dir to the folder that holds the five triangles.
format_version: 1
study: delays-real

delays:
  real:
    germany-pneumococcal:
      counts: delays/germany-pneumococcal.csv
    us-flu-admissions:
      counts: delays/us-flu-admissions.csv
    germany-covid-admissions:
      counts: delays/germany-covid-admissions.csv
    us-deaths:
      counts: delays/us-deaths.csv
    england-covid-daily:
      counts: delays/england-covid-daily.csv
