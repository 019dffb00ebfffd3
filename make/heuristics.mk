.PHONY: heuristics

# Shows that a test fails without each of the estimators' heuristics. ONLY=pattern picks some.
heuristics:
	sh scripts/heuristics.sh '$(ONLY)'
