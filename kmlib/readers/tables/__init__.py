"""From a user's file or object to a `Table` of `Column`s, before any of them has a meaning.

`delimited` and `workbook` give a `Grid` of text, whose header is still to be found. `frames`, `documents`,
`parquet`, `layers`, `arff` and `roads` give a table at once.
`values` and `geometry` turn its columns into numbers.
"""
