"""Fits Hull-White to the real swaption matrix with QuantLib's prices and SciPy's least squares, for ratemodel_test.go.

Run it as "python3 swaptionfit.py FOLDER", with the folder of real market data.
"""
import json
import sys
import numpy
import openpyxl
import QuantLib as ql
from scipy.optimize import least_squares

today = ql.Date(15, 1, 2025)  # with 30/360 and no holidays, each time is an exact number of months
ql.Settings.instance().evaluationDate = today
days, calendar, year = ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar(), ql.Period("1Y")
book = openpyxl.load_workbook(sys.argv[1] + "/euro/EIOPA_RFR_20241231_Term_Structures.xlsx", read_only=True, data_only=True)
rows = list(book["RFR_spot_no_VA"].iter_rows(max_row=80, values_only=True))
column = rows[1].index("United States")
discounts = [1] + [(1 + rows[9 + t][column]) ** -t for t in range(1, 71)]
curve = ql.YieldTermStructureHandle(ql.DiscountCurve([today + ql.Period(t, ql.Years) for t in range(71)], discounts, days))
index = ql.IborIndex("index", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, curve)

quotes = []
for record in json.load(open(sys.argv[1] + "/swaptions/usd_sofr_cube_2024-12-31.json"))["0"]:
    start = today + ql.Period(record.pop("Option Tenor"))
    for tenor, vol in record.items():
        schedule = ql.Schedule(start, start + ql.Period(tenor), year, calendar, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
        par = ql.VanillaSwap(ql.Swap.Payer, 1, schedule, 0.01, days, schedule, index, 0, days)
        par.setPricingEngine(ql.DiscountingSwapEngine(curve))
        swap = ql.VanillaSwap(ql.Swap.Payer, 1, schedule, par.fairRate(), days, schedule, index, 0, days)
        vega = -par.fixedLegBPS() * (days.yearFraction(today, start) / 2 / numpy.pi) ** 0.5
        quotes.append((ql.Swaption(swap, ql.EuropeanExercise(start)), vega, vol))


def errors(x):
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, x[0], x[1]))
    for option, _, _ in quotes:
        option.setPricingEngine(engine)
    return [option.NPV() / vega - vol for option, vega, vol in quotes]


fit = least_squares(errors, [0.03, 0.01], diff_step=1e-3, jac="3-point", x_scale=0.01)
print("mean reversion %.6f, vol %.7f, error %.4f bp" % (*fit.x, numpy.sqrt(numpy.mean(fit.fun**2))))
