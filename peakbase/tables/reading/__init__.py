"""From bytes to a header and rows of text: encodings, separators, numerals and workbooks."""
