"""The numbers on which the guesses turn, each with its reason. A plan overrules any guess."""

# How much of a file is looked at. More would cost time, and change no guess.
FIRST_BYTES, FIRST_CHARACTERS = 400, 200_000
FEW_ROWS, FIRST_ROWS, SAMPLE_ROWS, LAST_ROWS = 50, 500, 2000, 100_000
FIRST_COLUMNS, SAMPLE_LABELS, MANY_LABELS = 12, 200, 10_000
# More remedies than these would not be read.
FEW_REMEDIES, SOME_REMEDIES, MOST_REMEDIES = 3, 8, 12

# Shares of a column that must fit. Real columns have stray totals, notes and slips.
MAJORITY = 0.6
MOST = 0.7
LARGE_MAJORITY = 0.8
NEARLY_ALL = 0.9
ALL_BUT_A_FEW = 0.95
ALL_BUT_SLIPS = 0.98
ALL_BUT_REPEATS = 0.998
A_FEW = 0.05

# Titles, headers and notes.
RIVAL_SEPARATOR = 0.6  # a tab or semicolon that splits this share of what a comma does, wins
MOST_TITLES, LAST_HEADER_ROW = 30, 100  # no publisher puts more above a table
LABELS_AND_DATES = 9  # so many cells of a header reach past its labels to its periods
REPEATED_MEMBERS = 0.75  # a lower header repeats its labels under each group
LEAST_ROWS_FOR_UNITS = 4  # with fewer, a row of words may as well be data
SPARSE_ROWS = 0.2  # where this share of rows has blanks, a lone label may be an area
LONGER_THAN_A_LABEL = 1.5  # a heading is longer than the labels below it
NOTE_OPENING = 40  # so many characters tell a note from data
SMALL_SHEET = 1 / 4  # a sheet with so small a share of the largest's numbers holds notes
LONGEST_PATH = 250  # a longer text is no file's name

# Columns of labels.
FEW_STATUSES, FEW_CODES, FEW_LABELS = 12, 30, 50  # with more values, a column is no category
MOST_LABELS_OF_ROWS, ROWS_PER_LABEL = 40, 4  # labels recur, and counts need not
ROWS_PER_STRATUM = 10  # a stratum recurs in every area and period
LEAST_NUMBERED_ROWS = 20  # so many counts in a rising run are not chance
RENAMED = 1.25  # a quarter of the areas may have had two names
CROSSED = 1.1  # two kinds of place that overlap this much are not nested
MOST_PADDING = 6  # no part of a code has lost more leading zeros
LEAST_SHARE_OF_AREAS = 1 / 4  # a list with cases in fewer covers only a part of the map
CLEARLY_BETTER_KNOWN = 0.25  # by so much more must headers or rows match the map's areas
GROWS_WITH_COUNTS = 0.3  # the least correlation of a denominator with its counts

# Periods.
YEARS = range(1800, 2101)
LAST_SHORT_YEAR = 2030  # two digits that would be a later year are plain numbers
RECENT_SERIAL_DATES = range(36_526, 50_000)  # a spreadsheet's days from 2000 to 2036
WIDE_TABLE = 60  # with so many columns, a table is no list of cases
EVENLY_SPREAD = 0.3  # periods have about as many rows each, and counts do not
UNEVEN_STEPS = 1 / 10  # numbered periods may skip, but seldom by many different amounts
MONTH_SPELLINGS = 26  # each month in two forms, a total and an unknown
WORDS_IN_A_PERIOD = 5  # as in 'week ending 3 May 2021'
WEIGHT_OF_SPANS = 0.3  # pooled years can outnumber the single years that they are made of
WEEKS_APART = 4  # a longer break is between seasons, and is no holiday
LEAST_OF_A_YEAR = 6  # so many months or weeks in order show where a year starts
KEPT_IN_REVISION = 0.98  # a later release may take back a few cases in a hundred
MOST_OVERLAP = 0.3  # files that share more cells are different subjects, and not releases

# Marks.
MOST_SUPPRESSED = 15  # no office hides larger counts
FAR_ABOVE = 5  # 999 is a code if it is so many times every other count
LEAST_ONES = 5  # with so many counts of 1, there must be zeros too

# Running totals.
LEAST_RISES = 10  # fewer could all be chance
CORRECTIONS = 0.15  # running totals are corrected downwards, but far less often than they rise
FEWER_FALLS_THAN_CHANCE = 1 / 4  # steep growth has few falls too, but not this few
EARLY_PERIODS, EARLY_EXCESS = 7, 1.5  # a first total near an early rise holds no earlier cases
LEAST_BENDS = 4  # a series with fewer different second differences was made by hand

# Totals among the areas or the strata.
SUM_SLACK = 0.02  # published totals are rounded, or hold a few cases that no part does
UNPLACED_SLACK, LEAST_PERIODS_ABOVE = 0.03, 6  # a total always a little above holds unplaced cases
LOOSE_SLACK = 0.1  # counts need agree only roughly where the populations add up
SIZES_AGREE, SIZES_ADD_UP = 0.05, 0.002  # populations that do not forbid a sum, or that prove it
NEAR_A_SUM = (0.95, 1.15)  # a row this near to the sum of others is worth a warning
LEAST_CASES, TELLING_CASES = 20, 50  # smaller sums agree by chance, always or often
SMALL_COUNT = 20  # what a suppressed count is at most, where the table does not say
MARGIN_IN_BITS = 14  # a match has to be 16,000 times less likely than the sets tried explain
HINT_IN_BITS = 6  # a hierarchy of codes is itself worth this much evidence
AS_LARGE_AS_THE_REST, HALF_OF_THE_REST = 0.8, (0.49, 0.51)  # a nation, without and with regions
LEAST_AREAS_FOR_SIZE = 8  # among fewer, one area may well be half of the map
MOST_LEVELS = 20  # a column with more groups is no type of area
OUTDONE_BY, OUTDONE_BY_CASES = 1.1, 5  # parts that far exceed a level show that it is no total
# The search for sums is bounded, since its cost would otherwise grow without limit.
LARGEST_TRIED, SUBSETS_TRIED, MOST_BY_HALVES, MOST_FOR_SUBSETS = 300, 25, 30, 1000
