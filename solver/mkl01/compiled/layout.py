"""The layout of a kernel table, which the compiled loops and model files share.

A *view* is a set of columns with a metric; its *base* is the squared distance, the Manhattan
distance or the dot product. A kernel is SCALE · exp(−PARAMETER · base) on a distance, and
SCALE · (base + OFFSET)^PARAMETER on a dot product. Its view's columns are columns[START:STOP].
For a unit diagonal the base is the cosine (x·z + OFFSET) / √((x·x + OFFSET)(z·z + OFFSET)), and the
kernel SCALE · base^PARAMETER.
"""

SQUARED, MANHATTAN, DOT, COSINE = range(4)  # distances come before DOT
METRIC, PARAMETER, OFFSET, SCALE, VIEW, START, STOP = range(7)
TABLE_WIDTH = 7
TINY = 1e-200  # under a cosine's root, so that a row of zeros has the cosine 0
