PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

.PHONY: dist

# An archive for each platform, with the manual and every embedded licence, and their checksums.
dist:
	$(GO) run ./scripts/dist -out dist -version "$(or $(VERSION),devel)" -ldflags "-s -w $(LDFLAGS)" $(PLATFORMS)
