"""Prints figures.txt: each function at sample points, from mpmath at 60 digits.

A line holds the name, the argument, and the value as the sum of two doubles.
"""
import random
from mpmath import mp, mpf, cos, exp, findroot, log, ncdf, sin, sqrt

mp.dps = 60
random.seed(1)


def between(*ranges):
    return [random.uniform(lo, hi) for lo, hi in ranges for _ in range(150)]


def quantile(p):
    if p > 0.5:
        return -quantile(1 - p)
    return findroot(lambda x: log(ncdf(x) / p), -sqrt(-2 * log(2 * p)))


def powers(*ranges):
    return [10**e for e in between(*ranges)]


for name, f, points in [
    ("exp", exp, between((-1, 1), (-708, 709))),
    ("log", log, between((0.5, 2), (0.999, 1.001)) + powers((-320, 308))),
    ("normCDF", ncdf, between((-3, 3), (-37, 8))),
    ("normInv", quantile, between((0, 1), (0.99, 1)) + powers((-16, -2), (-322, -12))),
    ("sin", sin, between((-7, 7), (-1e9, 1e9))),
    ("cos", cos, between((-7, 7), (-1e9, 1e9))),
]:
    for x in points:
        y = f(mpf(x))
        print(name, repr(x), repr(float(y)), "%.3g" % float(y - float(y)))
