// Prices one contract with QuantLib and reports the processor time that it took.
// The program in bench/speed writes the contract and decides what to ask.
//
//   driver ENGINE VARIANT EFFORT SIZE SECONDS < contract
//
//   ENGINE      VARIANT             EFFORT                SIZE
//   euler       Joe and Kuo's set   time steps            paths
//   stock       the same            time steps            paths, on its own processes
//   sobol       the same                                  paths
//   plain       the same                                  paths, with no bridge or control
//   choi        1 for its control                         the most nodes
//   regression  the basis's order   paths for the rule    paths
//   qdfp        iterations          points of integrals   nodes of the boundary
//
// The function american has the other engines. The driver prices afresh for SECONDS
// and prints the size, the price and the least time. With SIZE 0 it instead prints
// such a line for 2, 4, 8... and goes on for as long as it reads the word "more".

#include "contract.hpp"
#include "paths.hpp"

#include <ql/exercise.hpp>
#include <ql/instruments/asianoption.hpp>
#include <ql/instruments/basketoption.hpp>
#include <ql/instruments/vanillaoption.hpp>
#include <ql/math/randomnumbers/sobolbrownianbridgersg.hpp>
#include <ql/math/statistics/incrementalstatistics.hpp>
#include <ql/pricingengines/asian/choiasianengine.hpp>
#include <ql/pricingengines/asian/mc_discr_arith_av_price.hpp>
#include <ql/pricingengines/basket/choibasketengine.hpp>
#include <ql/pricingengines/basket/mcamericanbasketengine.hpp>
#include <ql/pricingengines/basket/mceuropeanbasketengine.hpp>
#include <ql/pricingengines/vanilla/baroneadesiwhaleyengine.hpp>
#include <ql/pricingengines/vanilla/binomialengine.hpp>
#include <ql/pricingengines/vanilla/bjerksundstenslandengine.hpp>
#include <ql/pricingengines/vanilla/fdblackscholesvanillaengine.hpp>
#include <ql/pricingengines/vanilla/juquadraticengine.hpp>
#include <ql/pricingengines/vanilla/qdfpamericanengine.hpp>

#include <cstdio>
#include <ctime>
#include <map>

namespace {

struct Setting {
    std::string engine;
    Size variant, effort;
};

// LowDiscrepancy with Joe and Kuo's direction numbers in place of Jaeckel's.
struct JoeKuo : LowDiscrepancy {
    static inline SobolRsg::DirectionIntegers set;
    static rsg_type make_sequence_generator(Size dimension, BigNatural seed) {
        return rsg_type(SobolRsg(dimension, seed, set));
    }
};

SobolBrownianBridgeRsg bridge(Size assets, Size steps) {
    return {assets, steps, SobolBrownianGenerator::Diagonal, 1, JoeKuo::set};
}

// JoeKuo with a bridge, which QuantLib's engines for several assets do not make themselves.
struct Bridged {
    using rsg_type = SobolBrownianBridgeRsg;
    enum { allowsErrorEstimate = 0 };
    static inline Size assets;
    static rsg_type make_sequence_generator(Size dimension, BigNatural) { return bridge(assets, dimension / assets); }
};

ext::shared_ptr<Instrument> instrument(const Contract& c) {
    const auto payoff = ext::make_shared<PlainVanillaPayoff>(c.right, c.strike);
    const auto exercise = ext::make_shared<EuropeanExercise>(after(c, c.maturity));
    if (c.product == "basket")
        return ext::make_shared<BasketOption>(ext::make_shared<AverageBasketPayoff>(payoff, Array(c.assets.size(), 1.0)), exercise);
    if (c.product == "worst-of")
        return ext::make_shared<BasketOption>(ext::make_shared<MinBasketPayoff>(payoff), exercise);
    QL_REQUIRE(c.product == "asian" && c.assets.size() == 1, "no engine for " << c.product);
    std::vector<Date> fixings;
    for (Size i = 1; i <= c.fixings; i++)
        fixings.push_back(after(c, c.maturity * i / c.fixings));
    return ext::make_shared<DiscreteAveragingAsianOption>(Average::Arithmetic, 0.0, 0, fixings, payoff, exercise);
}

template <class Engine>
Pricer simulation(ext::shared_ptr<Instrument> option, ext::shared_ptr<Engine> engine) {
    option->setPricingEngine(engine);
    option->NPV();
    return [option, engine](Size points) { return engine->valueWithSamples(points); };
}

// IncrementalStatistics is the quicker accumulator: the default one stores every sample.
Pricer sobol(const Contract& c, bool best) {
    const Size first = 2, n = c.assets.size();
    if (c.product == "rebalanced" && best)
        return lognormalPaths(c, bridge(n, c.fixings));
    if (c.product == "rebalanced")
        return lognormalPaths(c, JoeKuo::make_sequence_generator(n * c.fixings, 1));
    if (c.product == "asian")
        return simulation(instrument(c), ext::make_shared<MCDiscreteArithmeticAPEngine<JoeKuo, IncrementalStatistics>>(
                                 processes(c)[0], best, false, best, first, Null<Real>(), Null<Size>(), 1));
    // One step needs no bridge.
    return simulation(instrument(c), ext::make_shared<MCEuropeanBasketEngine<JoeKuo, IncrementalStatistics>>(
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

// The engine exercises at the end of each time step, so an American exercise with a step for each fixing is the Bermudan's.
Pricer regression(const Contract& c, const Setting& s) {
    QL_REQUIRE(c.product == "best-of", "no regression for " << c.product);
    const auto payoff = ext::make_shared<MaxBasketPayoff>(ext::make_shared<PlainVanillaPayoff>(c.right, c.strike));
    const auto option = ext::make_shared<BasketOption>(payoff, ext::make_shared<AmericanExercise>(today, after(c, c.maturity)));
    Bridged::assets = c.assets.size();
    return simulation(option, ext::make_shared<MCAmericanBasketEngine<Bridged>>(
                                  joint(c), c.fixings, Null<Size>(), false, false, 2, Null<Real>(), Null<Size>(), 1, s.effort, s.variant));
}

ext::shared_ptr<PricingEngine> american(const Contract& c, const Setting& s, Size size) {
    const auto process = processes(c)[0];
    if (s.engine == "qdfp") {
        // A scheme is a constant table, which takes longer to make than a price, so it is kept. QuantLib's "fast" one is (7, 2, 7, 27).
        static std::map<Size, ext::shared_ptr<QdFpIterationScheme>> schemes;
        if (!schemes[size])
            schemes[size] = ext::make_shared<QdFpLegendreScheme>(s.effort, s.variant, size, 4 * s.effort - 1);
        return ext::make_shared<QdFpAmericanEngine>(process, schemes[size]);
    }
    if (s.engine == "qdplus")
        return ext::make_shared<QdPlusAmericanEngine>(process, size);
    if (s.engine == "barone-adesi")
        return ext::make_shared<BaroneAdesiWhaleyApproximationEngine>(process);
    if (s.engine == "bjerksund")
        return ext::make_shared<BjerksundStenslandApproximationEngine>(process);
    if (s.engine == "ju")
        return ext::make_shared<JuQuadraticApproximationEngine>(process);
    if (s.engine == "tree")
        return ext::make_shared<BinomialVanillaEngine<LeisenReimer>>(process, size + 1);
    QL_REQUIRE(s.engine == "grid", "no engine " << s.engine);
    return ext::make_shared<FdBlackScholesVanillaEngine>(process, size, 4 * size);
}

Pricer pricer(const Contract& c, const Setting& s) {
    if (s.engine == "euler")
        return eulerPaths(c, bridge(c.assets.size(), s.effort), s.effort);
    if (s.engine == "stock")
        return stockPaths(c, bridge(c.assets.size(), s.effort), s.effort);
    if (s.engine == "sobol" || s.engine == "plain")
        return sobol(c, s.engine == "sobol");
    if (s.engine == "choi")
        return choi(c, s.variant == 1);
    if (s.engine == "regression")
        return regression(c, s);
    return [&c, &s](Size size) {
        VanillaOption option(ext::make_shared<PlainVanillaPayoff>(c.right, c.strike), ext::make_shared<AmericanExercise>(today, after(c, c.maturity)));
        option.setPricingEngine(american(c, s, size));
        return option.NPV();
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
    QL_REQUIRE(argc == 6, "usage: driver ENGINE VARIANT EFFORT SIZE SECONDS < contract");
    const Setting setting{argv[1], std::stoul(argv[2]), std::stoul(argv[3])};
    Size size = std::stoul(argv[4]);
    Settings::instance().evaluationDate() = today;
    JoeKuo::set = setting.variant == 6 ? SobolRsg::JoeKuoD6 : SobolRsg::JoeKuoD7;
    const Contract c = read(std::cin);

    if (size == 0) {
        const bool keepsPaths = setting.engine == "euler" || setting.engine == "stock" || setting.engine == "sobol" || setting.engine == "regression";
        double began = now();
        const Pricer priceAt = pricer(c, setting);
        std::string word = "more";
        for (size = 2; word == "more"; size *= 2) {
            if (!keepsPaths)
                began = now();
            const Real price = priceAt(size);
            report(size, price, now() - began);
            if (!(std::cin >> word))
                break;
        }
        return 0;
    }
    Real price;
    double least = QL_MAX_REAL;
    const double end = now() + std::stod(argv[5]);
    do {
        const double began = now();
        price = pricer(c, setting)(size);
        least = std::min(least, now() - began);
    } while (now() < end);
    report(size, price, least);
} catch (const std::exception& e) {
    std::cerr << "driver: " << e.what() << '\n';
    return 1;
}
