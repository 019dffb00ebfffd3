// Prices one contract with QuantLib and reports the processor time that it took.
// The program in bench/speed writes the contract and decides what to ask.
//
//   driver ENGINE VARIANT SIZE SECONDS < contract
//
// ENGINE is sobol (VARIANT is Joe and Kuo's set, 6 or 7), plain (the same with
// no bridge or control) or choi (VARIANT 1 turns its control on). SIZE is the
// number of points or the most nodes. It prices afresh for SECONDS and prints
// the size, the price and the least time. With SIZE 0 it instead prints such a
// line for 2, 4, 8... and goes on for as long as it reads the word "more".

#include <ql/exercise.hpp>
#include <ql/instruments/asianoption.hpp>
#include <ql/instruments/basketoption.hpp>
#include <ql/math/randomnumbers/sobolbrownianbridgersg.hpp>
#include <ql/math/statistics/incrementalstatistics.hpp>
#include <ql/pricingengines/asian/choiasianengine.hpp>
#include <ql/pricingengines/asian/mc_discr_arith_av_price.hpp>
#include <ql/pricingengines/basket/choibasketengine.hpp>
#include <ql/pricingengines/basket/mceuropeanbasketengine.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

#include <cstdio>
#include <ctime>
#include <functional>
#include <iostream>

using namespace QuantLib;

namespace {

const Date today(1, January, 2025);

// Amount is the units held or, for a fund, the target weight.
struct Asset {
    Real spot, vol, dividend, amount;
};

// Steps counts the fixings or a fund's periods, which are even. Value is a fund's.
struct Contract {
    std::string product;
    Option::Type right;
    Real strike, maturity, rate, value;
    Size steps;
    std::vector<Asset> assets;
    Matrix correlation;
};

Contract read(std::istream& in) {
    Contract c;
    std::string right;
    Size n = 0;
    in >> c.product >> right >> c.strike >> c.maturity >> c.rate >> c.value >> c.steps >> n;
    c.right = right == "call" ? Option::Call : Option::Put;
    c.assets.resize(n);
    for (Asset& a : c.assets)
        in >> a.spot >> a.vol >> a.dividend >> a.amount;
    c.correlation = Matrix(n, n);
    for (Real& rho : c.correlation)
        in >> rho;
    QL_REQUIRE(in && n > 0, "cannot read the contract");
    return c;
}

Date after(Time years) {
    const Real days = years * 365;
    QL_REQUIRE(std::abs(days - std::round(days)) < 1e-6, years << " years is not a whole number of days");
    return today + Integer(std::lround(days));
}

Handle<YieldTermStructure> flat(Rate rate) {
    return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, rate, Actual365Fixed()));
}

using Processes = std::vector<ext::shared_ptr<GeneralizedBlackScholesProcess>>;

// Each process follows a whole holding, which spares the payoff its units.
Processes processes(const Contract& c) {
    Processes all;
    const auto rate = flat(c.rate);
    for (const Asset& a : c.assets) {
        const Handle<Quote> spot(ext::make_shared<SimpleQuote>(a.spot * a.amount));
        const Handle<BlackVolTermStructure> vol(ext::make_shared<BlackConstantVol>(today, NullCalendar(), a.vol, Actual365Fixed()));
        all.push_back(ext::make_shared<BlackScholesMertonProcess>(spot, flat(a.dividend), rate, vol));
    }
    return all;
}

ext::shared_ptr<StochasticProcessArray> joint(const Contract& c) {
    const Processes each = processes(c);
    return ext::make_shared<StochasticProcessArray>(std::vector<ext::shared_ptr<StochasticProcess1D>>(each.begin(), each.end()), c.correlation);
}

// LowDiscrepancy with Joe and Kuo's direction numbers in place of Jaeckel's.
struct JoeKuo : LowDiscrepancy {
    static inline SobolRsg::DirectionIntegers set;
    static rsg_type make_sequence_generator(Size dimension, BigNatural seed) {
        return rsg_type(SobolRsg(dimension, seed, set));
    }
};

ext::shared_ptr<Instrument> instrument(const Contract& c) {
    const auto payoff = ext::make_shared<PlainVanillaPayoff>(c.right, c.strike);
    const auto exercise = ext::make_shared<EuropeanExercise>(after(c.maturity));
    if (c.product == "basket")
        return ext::make_shared<BasketOption>(ext::make_shared<AverageBasketPayoff>(payoff, Array(c.assets.size(), 1.0)), exercise);
    if (c.product == "worst-of")
        return ext::make_shared<BasketOption>(ext::make_shared<MinBasketPayoff>(payoff), exercise);
    QL_REQUIRE(c.product == "asian" && c.assets.size() == 1, "no engine for " << c.product);
    std::vector<Date> fixings;
    for (Size i = 1; i <= c.steps; i++)
        fixings.push_back(after(c.maturity * i / c.steps));
    return ext::make_shared<DiscreteAveragingAsianOption>(Average::Arithmetic, 0.0, 0, fixings, payoff, exercise);
}

// A Pricer gives the price at a size. A simulation keeps its paths from one call to the next.
using Pricer = std::function<Real(Size)>;

template <class Engine>
Pricer simulation(const Contract& c, ext::shared_ptr<Engine> engine) {
    const auto option = instrument(c);
    option->setPricingEngine(engine);
    option->NPV();
    return [option, engine](Size points) { return engine->valueWithSamples(points); };
}

// QuantLib has no rebalanced basket, so this pays one off on its path generator.
template <class Points>
Pricer fund(const Contract& c, Points points) {
    MultiPathGenerator<Points> paths(joint(c), TimeGrid(c.maturity, c.steps), points);
    return [&c, paths, sum = 0.0, done = Size(0)](Size size) mutable {
        const PlainVanillaPayoff payoff(c.right, c.strike);
        for (; done < size; done++) {
            const MultiPath& path = paths.next().value;
            Real value = c.value;
            for (Size t = 1; t <= c.steps; t++) {
                Real growth = 0;
                for (Size a = 0; a < c.assets.size(); a++)
                    growth += c.assets[a].amount * path[a][t] / path[a][t - 1];
                value *= growth;
            }
            sum += payoff(value);
        }
        return std::exp(-c.rate * c.maturity) * sum / size;
    };
}

// IncrementalStatistics is the quicker accumulator: the default one stores every sample.
Pricer sobol(const Contract& c, bool best) {
    const Size first = 2, n = c.assets.size();
    if (c.product == "rebalanced" && best)
        return fund(c, SobolBrownianBridgeRsg(n, c.steps, SobolBrownianGenerator::Diagonal, 1, JoeKuo::set));
    if (c.product == "rebalanced")
        return fund(c, JoeKuo::make_sequence_generator(n * c.steps, 1));
    if (c.product == "asian")
        return simulation(c, ext::make_shared<MCDiscreteArithmeticAPEngine<JoeKuo, IncrementalStatistics>>(
                                 processes(c)[0], best, false, best, first, Null<Real>(), Null<Size>(), 1));
    // One step needs no bridge.
    return simulation(c, ext::make_shared<MCEuropeanBasketEngine<JoeKuo, IncrementalStatistics>>(
                             joint(c), 1, Null<Size>(), false, false, first, Null<Real>(), Null<Size>(), 1));
}

// The engine lowers lambda until its nodes are within the limit, so the limit alone sets the accuracy.
Pricer choi(const Contract& c, bool control) {
    return [&c, control](Size nodes) {
        const Real lambda = 1000;
        const auto option = instrument(c);
        if (c.product == "asian")
            option->setPricingEngine(ext::make_shared<ChoiAsianEngine>(processes(c)[0], lambda, nodes));
        else
            option->setPricingEngine(ext::make_shared<ChoiBasketEngine>(processes(c), c.correlation, lambda, nodes, false, control));
        return option->NPV();
    };
}

double now() {
    timespec t;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

void report(Size size, Real price, double seconds) {
    std::printf("%zu %.17g %.9g\n", size, price, seconds);
    std::fflush(stdout);
}

} // namespace

int main(int argc, char** argv) try {
    QL_REQUIRE(argc == 5, "usage: driver sobol|plain|choi VARIANT SIZE SECONDS < contract");
    const std::string engine = argv[1];
    const int variant = std::stoi(argv[2]);
    Size size = std::stoul(argv[3]);
    Settings::instance().evaluationDate() = today;
    JoeKuo::set = variant == 6 ? SobolRsg::JoeKuoD6 : SobolRsg::JoeKuoD7;
    const Contract c = read(std::cin);
    const auto start = [&] { return engine == "choi" ? choi(c, variant == 1) : sobol(c, engine == "sobol"); };

    if (size == 0) {
        double began = now();
        const Pricer pricer = start();
        std::string word = "more";
        for (size = 2; word == "more"; size *= 2) {
            if (engine == "choi")
                began = now();
            const Real price = pricer(size);
            report(size, price, now() - began);
            if (!(std::cin >> word))
                break;
        }
        return 0;
    }
    Real price;
    double least = QL_MAX_REAL;
    const double end = now() + std::stod(argv[4]);
    do {
        const double began = now();
        price = start()(size);
        least = std::min(least, now() - began);
    } while (now() < end);
    report(size, price, least);
} catch (const std::exception& e) {
    std::cerr << "driver: " << e.what() << '\n';
    return 1;
}
