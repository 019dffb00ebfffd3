"""Prints the figures of price/exercise_hybrid_test.go, by explicit finite differences that share nothing with the pricer.

The grid is even in the price's logarithm and in the short rate. Two grids are extrapolated. It needs numpy.
"""
import numpy as np


def ssvi_local_vol(vol, t, k, rho=-0.7, eta=1.1, gamma=0.45):
    """Dupire's formula in the total variance w, as in Gatheral (2006), equation 1.10."""
    def w(t, k):
        theta = vol * vol * t
        phi = eta / (theta**gamma * (1 + theta)**(1 - gamma))
        return theta / 2 * (1 + rho * phi * k + np.sqrt((phi * k + rho)**2 + 1 - rho * rho))
    h, v = 1e-3 * np.sqrt(t), w(t, k)
    slope, bend = (w(t, k + h) - w(t, k - h)) / (2 * h), (w(t, k + h) - 2 * v + w(t, k - h)) / h**2
    growth = (w(t * 1.0001, k) - w(t * 0.9999, k)) / (2e-4 * t)
    return np.sqrt(growth / ((1 - k * slope / (2 * v))**2 - slope**2 / 4 * (1 / v + 0.25) + bend / 2))


def two_factors(n, sign, strike, years, rate, dividend=0.0, vol=0.25, a=0.05, rate_vol=0.01, rho=0.0,
                days=None, level=None, rebate=0.0, growth=None):
    """An option on a spot of 100. It is American unless it has days, or a knock-out level. A quanto has a certain growth."""
    deviation = np.sqrt(vol**2 * years + rate_vol**2 * years**3 / 3)
    unit = abs(np.log((level or strike) / 100)) or deviation / 2
    h = unit / (n * max(round(8 * unit / deviation), 1))
    half = int(5.5 * deviation / h)
    s = 100 * np.exp(h * np.arange(-half, half + 1))[:, None]
    x = np.linspace(-1, 1, 12 * n + 1)[None, :] * 4.5 * rate_vol * np.sqrt(-np.expm1(-2 * a * years) / (2 * a) if a else years)
    k = x[0, 1] - x[0, 0]
    steps = (days or 1) * int(1 + 1.5 * years * (vol**2 / h**2 + rate_vol**2 / k**2) / (days or 1))
    dt, payoff = years / steps, np.maximum(sign * (s - strike), 0) + 0 * x
    out = (s[:, 0] - level) * (100 - level) <= 1e-9 if level else np.zeros(len(s), bool)
    v = payoff.copy()
    v[out] = rebate
    v[np.isclose(s[:, 0], level or -1)] = (rebate + max(sign * ((level or 0) - strike), 0)) / 2
    for step in range(steps - 1, -1, -1):
        t = (step + 0.5) * dt
        r = rate + x + (rate_vol * (-np.expm1(-a * t) / a if a else t))**2 / 2
        p = np.pad(v, 1, mode="reflect", reflect_type="odd")
        by_s = (p[2:] - p[:-2]) / (2 * h)
        drift = (r if growth is None else growth) - dividend - vol**2 / 2
        v = v + dt * (vol**2 / 2 * (p[2:, 1:-1] - 2 * v + p[:-2, 1:-1]) / h**2 + drift * by_s[:, 1:-1] - r * v
                      + rate_vol**2 / 2 * (p[1:-1, 2:] - 2 * v + p[1:-1, :-2]) / k**2 - a * x * (p[1:-1, 2:] - p[1:-1, :-2]) / (2 * k)
                      + rho * vol * rate_vol * (by_s[:, 2:] - by_s[:, :-2]) / (2 * k))
        v[out] = rebate
        if not level and (not days or step and step % (steps // days) == 0):
            v = np.maximum(v, payoff)
    return v[half, 6 * n]


def quanto_on_smile(n, strike=100, years=1, rate=0.04, growth=0.05, vol=0.25, tilt=0.4 * 0.12):
    """An American put whose price drifts at growth − tilt × its local vol. The steps are implicit, and even in the root of time."""
    from scipy.linalg import solve_banded
    h = 0.01 / n
    logs = h * np.arange(-300 * n, 150 * n + 1)
    payoff = np.maximum(strike - 100 * np.exp(logs), 0)
    v, times = payoff.copy(), years * np.linspace(0, 1, 400 * n * n + 1)**2
    for early, late in zip(times[-2::-1], times[:0:-1]):
        t, dt = (early + late) / 2, late - early
        local = ssvi_local_vol(vol, t, logs - growth * t)
        diffusion, drift = dt * local**2 / (2 * h * h), dt * (growth - tilt * local - local**2 / 2) / (2 * h)
        diffusion[[0, -1]] = drift[[0, -1]] = 0
        bands = [np.roll(-diffusion - drift, 1), 1 + 2 * diffusion + rate * dt, np.roll(drift - diffusion, -1)]
        v = np.maximum(solve_banded((1, 1), bands, v), payoff)
    return v[300 * n]


CONVERTED = np.sqrt(0.25**2 + 0.12**2 + 2 * 0.4 * 0.25 * 0.12)
CASES = {
    "put": lambda n: two_factors(n, -1, 100, 1, 0.04, rho=0.3),
    "put at a rate of 0": lambda n: two_factors(n, -1, 110, 2, 0, a=0, rho=-0.5),
    "call": lambda n: two_factors(n, 1, 90, 3, 0.02, dividend=0.04, rho=-0.3),
    "long put": lambda n: two_factors(n, -1, 100, 15, 0.03, dividend=0.01, rho=0.3),
    "bermudan": lambda n: two_factors(n, -1, 100, 5, 0.03, rho=0.3, days=5),
    "knock-out": lambda n: two_factors(n, 1, 100, 5, 0.03, rho=0.3, level=80, rebate=5),
    "quanto": lambda n: two_factors(n, -1, 100, 3, 0.04, rho=0.3, growth=0.05 - 0.4 * 0.25 * 0.12),
    "converted": lambda n: two_factors(n, -1, 100, 3, 0.04, vol=CONVERTED, rho=(0.3 * 0.25 - 0.2 * 0.12) / CONVERTED),
    "quanto on a smile": lambda n: quanto_on_smile(n // 2),
}

for name, value in CASES.items():
    coarse, fine = value(4), value(8)
    print(f"{name}: {fine + (fine - coarse) / 3:.5f}, of which extrapolation added {(fine - coarse) / 3:.5f}", flush=True)
