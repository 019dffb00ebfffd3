# The timings of docs/speed.md. Run them on an idle machine; UPDATE=1 also rewrites that page's tables.
# ONLY names some of a target's tables, and SEARCH=1 finds QuantLib's settings again.
# QUANTLIB names a prefix that holds QuantLib 1.41 and Boost's headers. By default micromamba makes one.
QUANTLIB ?= $(CURDIR)/.tools/quantlib
SPEED     = $(GO) run ./bench/speed $(if $(UPDATE),-update docs/speed.md)

.PHONY: bench-peer bench-parts bench-scale

bench-peer: .tools/quantlib-driver
	$(SPEED) -quantlib $< $(if $(SEARCH),-search) $(or $(ONLY),peer)

bench-parts:
	$(SPEED) $(or $(ONLY),parts)

bench-scale: build
	$(SPEED) -pannier bin/pannier $(or $(ONLY),scale)

.tools/quantlib-driver: $(wildcard bench/quantlib/*pp) | $(QUANTLIB)/include/ql
	mkdir -p .tools
	$(CXX) -std=c++17 -O3 -march=native -DNDEBUG -isystem $(QUANTLIB)/include -o $@ bench/quantlib/driver.cpp \
		-L$(QUANTLIB)/lib -Wl,-rpath,$(QUANTLIB)/lib -lQuantLib

$(CURDIR)/.tools/quantlib/include/ql:
	micromamba create -y -p $(CURDIR)/.tools/quantlib -c conda-forge quantlib=1.41 libboost-headers=1.88
