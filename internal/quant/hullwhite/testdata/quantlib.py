"""Writes quantlib.csv: European swaptions by QuantLib's JamshidianSwaptionEngine, and their normal vols by its Bachelier formula.

Run it as "python3 quantlib.py > quantlib.csv". The curves are synthetic: the zero rate is level + slope * min(t, 30) / 30 at each half year.
Days count 30/360 and none is a holiday, so each time is an exact number of months.
"""
import math
import QuantLib as ql

today = ql.Date(15, 1, 2025)
ql.Settings.instance().evaluationDate = today
days, calendar = ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()


def after(years):
    return today + ql.Period(round(12 * years), ql.Months)


print("# QuantLib", ql.__version__)
print("level,slope,mean_reversion,vol,expiry,tenor,per_year,side,strike,swap_rate,price,normal_vol")
for level, slope in [(0.03, 0.015), (-0.008, 0.006)]:
    times = [i / 2 for i in range(121)]
    discounts = [math.exp(-t * (level + slope * min(t, 30) / 30)) for t in times]
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve([after(t) for t in times], discounts, days))
    for reversion, vol in [(1e-8, 0.007), (0.03, 0.01), (0.5, 0.02)]:
        engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, vol))
        for expiry, tenor, per_year in [(0.5, 2, 2), (5, 10, 1), (20, 30, 1)]:
            period = ql.Period(12 // per_year, ql.Months)
            index = ql.IborIndex("index", period, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, days, curve)
            schedule = ql.Schedule(after(expiry), after(expiry + tenor), period, calendar, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)

            def swap(side, strike):
                s = ql.VanillaSwap(ql.Swap.Payer if side == 1 else ql.Swap.Receiver, 1, schedule, strike, days, schedule, index, 0, days)
                s.setPricingEngine(ql.DiscountingSwapEngine(curve))
                return s

            par = swap(1, 0.01)
            rate, annuity = par.fairRate(), -par.fixedLegBPS() * 1e4
            for side, offset in [(1, 0), (1, 0.004), (1, -0.003), (-1, -0.004), (-1, 0.003)]:
                strike = rate + offset
                option = ql.Swaption(swap(side, strike), ql.EuropeanExercise(after(expiry)))
                option.setPricingEngine(engine)
                normal = ql.bachelierBlackFormulaImpliedVol(side, strike, rate, expiry, option.NPV(), annuity)
                row = [level, slope, reversion, vol, expiry, tenor, per_year, side, strike, rate, option.NPV(), normal]
                print(",".join("%.13g" % x for x in row))
