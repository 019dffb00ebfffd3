.PHONY: release-fixture

# Keeps a small synthetic ledger and bundle as this release writes them. Every later release must open them.
# A NAME that ends in -currencies gets the set-up with foreign shares and random rates, and one in -policies that with policy types.
release-fixture: build
	@test -n "$(NAME)" || { echo "name it: make release-fixture NAME=format-2"; exit 2; }
	sh testdata/releases/$(or $(filter currencies policies,$(lastword $(subst -, ,$(NAME)))),write).sh $(CURDIR)/bin/pannier $(CURDIR)/testdata/releases/$(NAME)
