"""Read an analyst's files into a Panel, in stages that `assemble.read_panel` calls in order.

1. `files` turns bytes into a table of text.
2. `planning` settles the plan, a document that says how to read that table. Whatever the analyst
   has not stated is drafted by `guessing`.
3. `execution` follows the plan and guesses nothing. It makes records of numbers, joins the
   denominators, lays out the cells and checks that they are plausible.
4. `places` joins the areas to a map or a graph of neighbours.

Some words have one meaning throughout:

- An *entry* is one value of a table in long form. A row of a wide table holds several.
- A *cell* is one area in one period, except in the text of a file, where it is a spreadsheet's.
- A *measure* is a count, an expected count or a population. The last two are *denominators*.
- A *mark* is a text that stands in place of a number, such as `*`, `<5` or `n/a`.
- A *list* is a table with a row for each case, also known as a line list.
- A *refusal* is an `InputError`, and a *remedy* is a set of flags that it or a warning advises.
"""
