// A contract on flat curves, as bench/speed writes it, and QuantLib's lognormal processes for its assets.
#pragma once

#include <ql/option.hpp>
#include <ql/processes/blackscholesprocess.hpp>
#include <ql/processes/stochasticprocessarray.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual360.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

#include <functional>
#include <iostream>

using namespace QuantLib;

const Date today(1, January, 2025);

// Amount is the units held, a fund's target weight, or 1 over a note's initial level. Eta is 0 without an SSVI smile.
struct Asset {
    Real spot, vol, dividend, amount, rho, eta, gamma;
};

// A worst-of autocall whose coupons have memory, and whose knock-in is watched at maturity.
struct Phoenix {
    Real coupon, couponLevel, callLevel, knockIn;
    Size firstCall;
};

// Fixings counts those or a fund's periods, which are even. Value is a fund's, or a note's notional.
struct Contract {
    std::string product;
    Option::Type right;
    Real strike, maturity, rate, value;
    Size fixings;
    Phoenix phoenix;
    std::vector<Asset> assets;
    Matrix correlation;
};

inline Contract read(std::istream& in) {
    Contract c;
    std::string right;
    Size n = 0;
    in >> c.product >> right >> c.strike >> c.maturity >> c.rate >> c.value >> c.fixings >> n;
    c.right = right == "call" ? Option::Call : Option::Put;
    if (c.product == "autocall")
        in >> c.phoenix.coupon >> c.phoenix.couponLevel >> c.phoenix.callLevel >> c.phoenix.knockIn >> c.phoenix.firstCall;
    c.assets.resize(n);
    for (Asset& a : c.assets)
        in >> a.spot >> a.vol >> a.dividend >> a.amount >> a.rho >> a.eta >> a.gamma;
    c.correlation = Matrix(n, n);
    for (Real& rho : c.correlation)
        in >> rho;
    QL_REQUIRE(in && n > 0, "cannot read the contract");
    return c;
}

// QuantLib takes dates, and half a year is a whole number of days only in a year of 360.
inline DayCounter dayCounter(const Contract& c) {
    return c.maturity == std::floor(c.maturity) ? DayCounter(Actual365Fixed()) : DayCounter(Actual360());
}

inline Date after(const Contract& c, Time years) {
    const Real days = years / dayCounter(c).yearFraction(today, today + 1);
    QL_REQUIRE(std::abs(days - std::round(days)) < 1e-6, years << " years is not a whole number of days");
    return today + Integer(std::lround(days));
}

using Processes = std::vector<ext::shared_ptr<GeneralizedBlackScholesProcess>>;

// Each process follows a whole holding, which spares the payoff its units.
inline Processes processes(const Contract& c) {
    const DayCounter days = dayCounter(c);
    const auto flat = [&](Rate rate) { return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, rate, days)); };
    const auto rate = flat(c.rate);
    Processes all;
    for (const Asset& a : c.assets) {
        const Handle<Quote> spot(ext::make_shared<SimpleQuote>(a.spot * a.amount));
        const Handle<BlackVolTermStructure> vol(ext::make_shared<BlackConstantVol>(today, NullCalendar(), a.vol, days));
        all.push_back(ext::make_shared<BlackScholesMertonProcess>(spot, flat(a.dividend), rate, vol));
    }
    return all;
}

inline ext::shared_ptr<StochasticProcessArray> joint(const Contract& c) {
    const Processes each = processes(c);
    return ext::make_shared<StochasticProcessArray>(std::vector<ext::shared_ptr<StochasticProcess1D>>(each.begin(), each.end()), c.correlation);
}

// A Pricer gives the price at a size. A simulation keeps its paths from one call to the next.
using Pricer = std::function<Real(Size)>;
