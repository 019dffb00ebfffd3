.PHONY: release-fixture

# Keeps a small synthetic ledger and bundle as this release writes them. Every later release must open them.
release-fixture: build
	@test -n "$(NAME)" || { echo "name it: make release-fixture NAME=format-2"; exit 2; }
	sh testdata/releases/write.sh $(CURDIR)/bin/pannier $(CURDIR)/testdata/releases/$(NAME)
