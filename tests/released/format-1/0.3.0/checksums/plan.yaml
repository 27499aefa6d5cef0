# This plan says how offtrend reads a table. Edit it, and give it with --plan. A comment after an
# entry is the evidence for it. An entry that begins with # is not in force.

# The version of this format.
format_version: 1

# If true, this is a draft: whatever it does not state, or marks with ?, is guessed.
# guess_the_rest:

# The table of counts.
counts:

  # Where the table is. Rows are numbered from the first line.
  file:
    # encoding:  # of a text file, if not utf-8
    separator: ","  # it splits the most lines
    header_rows: [1]  # the first to span the columns that are in use
    # headers:  # names for the columns, in place of the file's own
    # first_row:  # of the data, if they do not follow the header
    # last_row:  # of the data, in a file that does not grow
    # end_before:  # the data end at the first row that begins with this text
    # skip_rows:  # rows to leave out, by number
    # notes_begin:  # rows that begin with any of these texts are notes
    # lone_cells_are_notes:  # true if a row with only one cell filled is a note
    # sections:  # true to put each note in a column 'section' of the rows below
    # row_names:  # true if the header lacks a cell for the first column, as R's
    # split_first_column:  # true if it packs several keys, as in 'sex,unit,geo'
    # fill_down:  # columns in which a label also serves the blanks below it
    # rename:  # headers to change, as {old: new}
    # sheets:  # the sheets, or files in a zip or folder; * is a wildcard
    # other_sheets:  # those that are not read, though they match
    # exceptions:  # the entries above that differ, by file or sheet

  # What a row holds: counts, cases or running-totals.
  rows: counts  # from one period to the next the values rise 44 times and fall 46

  # What each column holds: area, name, period, year, quarter, month, week, day, count, expected,
  # population, age, sex, stratum, reported, covariate, case id, row number, ignore, or a pattern
  # such as 'Report-{month}-{year}'. Several columns of areas are joined in the order given.
  columns:
    area: area  # it tells the rows apart; 8 values, such as A01, A02; 8 are in the other files
    week: period  # its header says so; 13 values, such as 2024-01-01, 2024-01-08
    count: count  # its header says so; 26 values, such as 30, 27
    population: population  # its header says so; 1 value, such as 10000
    disease: ignore  # the same in every row
    heat: ignore  # not a count, denominator or stratum

  # Columns that run across, as [{holds: count, pattern: 'deaths {year}'}]. A pattern's fields are
  # area, a period or its parts, any, or the name of a stratum.
  # across:

  # A column that is not named above is refused, unless this is ignore.
  # other_columns:

  # What the periods' labels mean.
  periods:
    kind: date  # 13 labels fit, such as 2024-01-01, 2024-03-25
    # date_order:  # of 01/02/24: dmy, mdy or ymd
    # calendar:  # how weeks are numbered: iso or mmwr
    # year_start:  # the month or week in which a year such as 2018/19 starts
    # serial_dates:  # true if a number such as 42736 is a spreadsheet's date
    # two_digit_years:  # true if 91 is 1991
    # read_as:  # labels that stand for others, as {written: meant}
    # range:  # the periods to keep, as FIRST..LAST; either end may be open
    # every:  # group the periods by day, week, month, quarter or year

  # Keep only these rows, as {disease: [Flu]}.
  # keep:

  # Rows to leave out, as [{column: (area), values: [England], reason: totals}].
  # leave_out:

  # Whether to keep or leave out a row that repeats another exactly.
  # repeats:

  # Where files give the same cell: refuse, or use the 'later file'.
  # overlaps:

  # A cell with no row is missing or zero.
  absent: missing  # the usual meaning in a table

  # How the numbers are written. A text that is not among the marks is refused.
  values:
    count:
      # decimal:  # the decimal mark: point or comma
      # marks:  # what each text, or blank, or negative means: zero, missing, suppressed or a range
      # suppressed_range:  # the counts that a suppressed cell may hide, as 1-4
      # flags:  # what may follow a number, as p does in '22 p'
    population:
      # decimal:  # the decimal mark: point or comma
      # marks:  # what each text, or blank, or negative means: zero, missing, suppressed or a range
      # suppressed_range:  # the counts that a suppressed cell may hide, as 1-4
      # flags:  # what may follow a number, as p does in '22 p'

  # Rows whose count is suppressed, whatever it says, as {status: [hidden]}.
  # suppressed_where:

  # Only for rows of running-totals.
  running_totals:
    # start_from_zero:  # true if the first totals hold no earlier cases
    # restarts:  # periods in which they start again, and then every year
    # falls:  # a fall is 'taken back' from the latest cases, or makes its period zero or missing

  # Only with a column whose role is reported.
  reports:
    # are:  # additions to the counts, or releases that each give the whole table
    # date_order:  # if not that of the periods

  # True for populations that are interpolated as SaTScan's are.
  # census:

  # The values that these columns must have. Any other is refused.
  categories:
    disease: [Flu, Mumps]

  # How the areas' labels become identifiers.
  areas:
    # code_and_name:  # true if one cell holds both, as in '330010 Angra'
    # digits:  # pad each column of the code with zeros to this length, and run them together
    # read_as:  # other spellings of an area, as {written: meant}
    # add_others:  # true if other areas of the map or denominator had no cases
    new: refuse  # a new one may be a total
    known: [A01, A02, A03, A04, A05, A06, A07, A08]

# The table given as --denominator, with the same keys.
# denominator:

# How to fill the periods that have no denominator: nearest or linear.
# fill_denominator:

# Old area codes and new ones, as {old: [new]}.
# lookup:

# Cells to take as missing, each as AREA:FIRST..LAST.
# missing:

# Files of covariates, and columns with another role too.
# covariates:

# The encoding of the map, neighbours and covariates, if text.
# encoding:

# The covariates' decimal mark.
# decimal:

# The map's column of area identifiers.
# map_id:

# The map's layer.
# map_layer:

# Points: degrees or cartesian.
# coordinates:

# The numbers in a file of neighbours: codes, table-order or map-order.
# neighbour_ids:

# The column whose groups were analysed apart.
by: disease

# For each of those groups, the entries that differ.
groups:
  Flu:
    counts:
      keep:
        disease: [Flu]
  Mumps:
    counts:
      keep:
        disease: [Mumps]

# Written by offtrend with these results (7893b1cf6f31).
