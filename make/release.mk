.PHONY: release-fixture

# Keeps a small synthetic ledger and bundle as this release writes them. Every later release must open them.
# A NAME that ends in -currencies gets the set-up with foreign shares and random rates, and one in -policies that with policy types.
# One in -marks gets stored comparisons, and an approval under the rule.
release-fixture: build
	@test -n "$(NAME)" || { echo "name it: make release-fixture NAME=format-2"; exit 2; }
	sh testdata/releases/$(or $(filter currencies policies marks,$(lastword $(subst -, ,$(NAME)))),write).sh $(CURDIR)/bin/pannier $(CURDIR)/testdata/releases/$(NAME)
