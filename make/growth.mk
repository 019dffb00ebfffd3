.PHONY: growth

# The table of docs/limits.md: each command at a usual size, and at ten times each size in turn. Linux only.
growth:
	cd cmd/pannier && $(GO) test -timeout 30m -run '^TestGrowth$$' -growth
