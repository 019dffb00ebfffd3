GO      ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
COMMIT  ?= $(shell git rev-parse HEAD 2>/dev/null)
STAMP    = github.com/pannier-go/pannier/internal/store/buildinfo
LDFLAGS  = -X $(STAMP).version=$(VERSION) -X $(STAMP).commit=$(COMMIT)

# The linter is pinned here, so that its dependencies stay out of go.mod.
LINT_VERSION = v2.15.0
LINT         = .tools/golangci-lint-$(LINT_VERSION)

.PHONY: build test test-arm64 race lint bench generate

build:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags "$(LDFLAGS)" -o bin/ ./cmd/pannier

test:
	$(GO) test -timeout 30m ./...

# The NEON kernels under Debian's qemu-user. The tests of vec run the portable kernels too.
ARM64_TEST = GOARCH=arm64 $(GO) test -exec qemu-aarch64
test-arm64:
	$(ARM64_TEST) ./internal/quant/vec ./price/qmc
	GOARCH=arm64 $(GO) test -exec 'qemu-aarch64 -E GODEBUG=cpu.all=off' -run NEON ./internal/quant/vec
	$(ARM64_TEST) -run 'PathByPath' ./internal/quant/projection
	$(ARM64_TEST) -run 'TestReferencesByDefault|TestWorkersGiveTheSameBits|TestTheSmileGivesTheSameBits|TestAGoPayoffOnTheSmile' ./price
	for os in linux darwin windows; do GOOS=$$os GOARCH=arm64 $(GO) vet ./internal/quant/vec || exit; done

race:
	$(GO) test -race -short -timeout 45m ./...

lint: $(LINT)
	$(GO) build ./...
	$(GO) vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(CURDIR)/.tools $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv .tools/golangci-lint $@

bench:
	$(GO) test -p 1 -run '^$$' -bench . -benchtime 300ms -timeout 60m ./...

# Renews what is made from the code: the schemas, the manual's reference tables, the promised names and the hash of a new revision.
generate:
	PANNIER_GENERATE=1 $(GO) test -count 1 -p 1 -run Generated ./internal/input/schema ./internal/base/limit ./internal/store/audit/replay ./pipeline ./cmd/pannier

# Longer jobs have a file each.
include $(wildcard make/*.mk)
