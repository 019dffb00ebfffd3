FUZZTIME ?= 30s
FUZZ     ?= ./...

.PHONY: fuzz

# Runs each fuzz test of the packages FUZZ for FUZZTIME. What fails is saved under testdata/fuzz: commit it with the fix.
fuzz:
	@set -e; for package in $$($(GO) list $(FUZZ)); do \
		for name in $$(grep -hso '^func Fuzz[A-Za-z]*' $$($(GO) list -f '{{.Dir}}' $$package)/*_test.go | cut -c6-); do \
			echo "$$package $$name"; \
			$(GO) test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x $$package; \
		done; \
	done
