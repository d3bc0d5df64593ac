"""Two-sided tests and effect sizes, for every column of a matrix at once.

Arrays are samples by columns. NaN is unmeasured and is left out column by column. A column with
too few measurements for a test gets NaN, and one in which nothing varies gets p = 1.
"""
