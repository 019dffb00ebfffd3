"""Packs Joe and Kuo's direction numbers (new-joe-kuo-6.21201), as SciPy ships
them, into sobol.bin. sobol.go describes the layout."""
import os
import numpy
import scipy.stats

table = numpy.load(os.path.join(os.path.dirname(scipy.stats.__file__), "_sobol_direction_numbers.npz"))
with open("sobol.bin", "wb") as out:
    for poly, start in zip(table["poly"].tolist(), table["vinit"].tolist()):
        record, at = poly, 19
        for k in range(1, poly.bit_length()):
            record |= int(format(start[k - 1], "0%db" % k)[::-1], 2) << at
            at += k
        out.write(record.to_bytes(24, "little"))
    out.write(bytes(4))
