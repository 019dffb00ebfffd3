// Prices on QuantLib's path generator, for the model and the payoffs that it has no engine for.
#pragma once

#include "contract.hpp"

#include <ql/instruments/payoffs.hpp>
#include <ql/methods/montecarlo/multipathgenerator.hpp>

// Dupire gives the local variance of SSVI at the middle of each of some even steps. All that depends on time alone is worked out once.
class Dupire {
  public:
    Dupire(const Asset& a, Time maturity, Size steps) : a_(a), stepsPerYear_(steps / maturity) {
        for (Size i = 0; a.eta > 0 && i < steps; i++) {
            const Real theta = a.vol * a.vol * (i + 0.5) / stepsPerYear_;
            const Real phi = a.eta / (std::pow(theta, a.gamma) * std::pow(1 + theta, 1 - a.gamma));
            slices_.push_back({theta, 1 / theta, phi, -a.gamma / theta - (1 - a.gamma) / (1 + theta)});
        }
    }

    // Dupire's formula in the total variance w(k, t) of SSVI, for the step that starts at t.
    Real operator()(Time t, Real k) const {
        if (slices_.empty())
            return a_.vol * a_.vol;
        const Slice& s = slices_[Size(t * stepsPerYear_ + 0.5)];
        const Real rho = a_.rho, x = s.phi * k + rho, square = x * x + 1 - rho * rho, overRoot = 1 / std::sqrt(square);
        const Real w = s.theta / 2 * (1 + rho * s.phi * k + square * overRoot), overW = 1 / w;
        const Real wk = s.theta / 2 * s.phi * (rho + x * overRoot);
        const Real wkk = s.theta / 2 * s.phi * s.phi * (1 - rho * rho) * overRoot * overRoot * overRoot;
        const Real wt = a_.vol * a_.vol * (w * s.overTheta + s.logPhiSlope * k * wk);
        const Real tilt = 1 - k * wk * overW / 2;
        return wt / (tilt * tilt - wk * wk / 4 * (overW + 0.25) + wkk / 2);
    }

  private:
    struct Slice {
        Real theta, overTheta, phi, logPhiSlope;
    };
    Asset a_;
    Real stepsPerYear_;
    std::vector<Slice> slices_;
};

// LogMoneyness follows k = ln(price / forward) by Euler's scheme, so that a step takes two roots and no exponential.
class LogMoneyness : public StochasticProcess1D {
  public:
    explicit LogMoneyness(Dupire variance) : variance_(std::move(variance)) {}
    Real x0() const override { return 0; }
    Real drift(Time t, Real k) const override { return -variance_(t, k) / 2; }
    Real diffusion(Time t, Real k) const override { return std::sqrt(variance_(t, k)); }
    Real evolve(Time t, Real k, Time dt, Real dw) const override {
        const Real variance = variance_(t, k) * dt;
        return k - variance / 2 + std::sqrt(variance) * dw;
    }

  private:
    Dupire variance_;
};

// LocalVol gives the same vols to QuantLib's own Black-Scholes process, for a holding that starts at the given value.
class LocalVol : public LocalVolTermStructure {
  public:
    LocalVol(Dupire variance, Real start, Rate growth, const DayCounter& days)
        : LocalVolTermStructure(today, NullCalendar(), Following, days), variance_(std::move(variance)), start_(start), growth_(growth) {}
    Date maxDate() const override { return Date::maxDate(); }
    Real minStrike() const override { return 0; }
    Real maxStrike() const override { return QL_MAX_REAL; }

  private:
    Volatility localVolImpl(Time t, Real value) const override { return std::sqrt(variance_(t, std::log(value / start_) - growth_ * t)); }

    Dupire variance_;
    Real start_;
    Rate growth_;
};

// A PathPayoff gives the present value of a path, from holding(a, i), the value of holding a at fixing i.
class PathPayoff {
  public:
    explicit PathPayoff(const Contract& c) : c_(c), option_(c.right, c.strike), before_(c.assets.size()) {
        for (Size i = 0; i <= c.fixings; i++)
            discounts_.push_back(std::exp(-c.rate * c.maturity * i / c.fixings));
    }

    template <class Holding>
    Real operator()(Holding holding) {
        if (c_.product == "autocall")
            return phoenix(holding);
        if (c_.product == "rebalanced")
            return discounts_.back() * option_(fund(holding));
        if (c_.product == "worst-of")
            return discounts_.back() * option_(worst(holding, c_.fixings));
        Real sum = 0; // a basket is an Asian with one fixing
        for (Size i = 1; i <= c_.fixings; i++)
            for (Size a = 0; a < c_.assets.size(); a++)
                sum += holding(a, i);
        return discounts_.back() * option_(sum / c_.fixings);
    }

  private:
    template <class Holding>
    Real worst(Holding holding, Size i) const {
        Real least = QL_MAX_REAL;
        for (Size a = 0; a < c_.assets.size(); a++)
            least = std::min(least, holding(a, i));
        return least;
    }

    template <class Holding>
    Real fund(Holding holding) {
        Real value = c_.value;
        for (Size a = 0; a < c_.assets.size(); a++)
            before_[a] = holding(a, 0);
        for (Size i = 1; i <= c_.fixings; i++) {
            Real growth = 0;
            for (Size a = 0; a < c_.assets.size(); a++) {
                const Real now = holding(a, i);
                growth += c_.assets[a].amount * now / before_[a];
                before_[a] = now;
            }
            value *= growth;
        }
        return value;
    }

    template <class Holding>
    Real phoenix(Holding holding) const {
        const Phoenix& p = c_.phoenix;
        Real paid = 0, owed = 0, figure = 1;
        for (Size i = 1; i <= c_.fixings; i++) {
            figure = worst(holding, i);
            owed += p.coupon;
            if (figure >= p.couponLevel) {
                paid += discounts_[i] * owed;
                owed = 0;
            }
            if (i >= p.firstCall && figure >= p.callLevel)
                return c_.value * (paid + discounts_[i]);
        }
        return c_.value * (paid + discounts_.back() * (figure <= p.knockIn ? figure : 1));
    }

    const Contract& c_;
    PlainVanillaPayoff option_;
    std::vector<Real> discounts_, before_;
};

// mean averages the payoff over paths, on which holding(path, a, i) is the value of holding a at fixing i.
template <class Points, class Holding>
Pricer mean(const Contract& c, MultiPathGenerator<Points> paths, Holding holding) {
    return [paths, holding, payoff = PathPayoff(c), sum = 0.0, done = Size(0)](Size size) mutable {
        for (; done < size; done++) {
            const MultiPath& path = paths.next().value;
            sum += payoff([&](Size a, Size i) { return holding(path, a, i); });
        }
        return sum / size;
    };
}

// lognormalPaths takes one step of QuantLib's own processes to each fixing.
template <class Points>
Pricer lognormalPaths(const Contract& c, Points points) {
    const MultiPathGenerator<Points> paths(joint(c), TimeGrid(c.maturity, c.fixings), points);
    return mean(c, paths, [](const MultiPath& path, Size a, Size i) { return path[a][i]; });
}

template <class Points>
Pricer eulerPaths(const Contract& c, Points points, Size steps) {
    QL_REQUIRE(steps % c.fixings == 0, steps << " steps do not end on " << c.fixings << " fixings");
    std::vector<ext::shared_ptr<StochasticProcess1D>> each;
    Matrix forwards(c.assets.size(), c.fixings + 1);
    for (Size a = 0; a < c.assets.size(); a++) {
        const Asset& asset = c.assets[a];
        each.push_back(ext::make_shared<LogMoneyness>(Dupire(asset, c.maturity, steps)));
        for (Size i = 0; i <= c.fixings; i++)
            forwards[a][i] = asset.amount * asset.spot * std::exp((c.rate - asset.dividend) * c.maturity * i / c.fixings);
    }
    const MultiPathGenerator<Points> paths(ext::make_shared<StochasticProcessArray>(each, c.correlation), TimeGrid(c.maturity, steps), points);
    return mean(c, paths, [forwards, stride = steps / c.fixings](const MultiPath& path, Size a, Size i) {
        return forwards[a][i] * std::exp(path[a][i * stride]);
    });
}

// stockPaths is eulerPaths on QuantLib's own processes.
template <class Points>
Pricer stockPaths(const Contract& c, Points points, Size steps) {
    QL_REQUIRE(steps % c.fixings == 0, steps << " steps do not end on " << c.fixings << " fixings");
    std::vector<ext::shared_ptr<StochasticProcess1D>> each;
    for (const auto& flat : processes(c)) {
        const Asset& asset = c.assets[each.size()];
        const auto vol = ext::make_shared<LocalVol>(Dupire(asset, c.maturity, steps), flat->x0(), c.rate - asset.dividend, dayCounter(c));
        each.push_back(ext::make_shared<GeneralizedBlackScholesProcess>(
            flat->stateVariable(), flat->dividendYield(), flat->riskFreeRate(), flat->blackVolatility(), Handle<LocalVolTermStructure>(vol)));
    }
    const MultiPathGenerator<Points> paths(ext::make_shared<StochasticProcessArray>(each, c.correlation), TimeGrid(c.maturity, steps), points);
    return mean(c, paths, [stride = steps / c.fixings](const MultiPath& path, Size a, Size i) { return path[a][i * stride]; });
}
