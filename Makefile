VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO ?= go
GOLANGCI_LINT ?= golangci-lint
FUZZTIME ?= 1m
EXPLORETIME ?= 1m
PROCEDURES ?= 100000
PREFIX ?= /usr/local
# zsh and dash pass PREFIX=~/.local as it is.
override PREFIX := $(PREFIX:~/%=$(HOME)/%)
BIN ?= bin
DIST ?= dist
GOFLAGS_BUILD = -ldflags '-X main.version=$(VERSION)'
# Only the library needs cgo. Without it the program is static, and runs in any image.
STATIC = CGO_ENABLED=0
ARCHES ?= amd64 arm64
ARCH ?= $(shell $(GO) env GOARCH)
IMAGE ?= cellproof
# Compiling Kubernetes' packages takes longer than the tests, so they are not optimised.
KUBERNETES = cd test/kubernetes && export $(STATIC) GOFLAGS="$$GOFLAGS '-gcflags=k8s.io/...=-N -l -dwarf=false' '-gcflags=sigs.k8s.io/...=-N -l -dwarf=false'"

.PHONY: build cellproof library demo test test-quick test-kubernetes bench bench-full lint lint-kubernetes fuzz explore differential mutate prove install uninstall \
	dist image clean e2e-compose e2e-ueransim ueransim-up FORCE

build: cellproof library

cellproof:
	$(STATIC) $(GO) build $(GOFLAGS_BUILD) -o $(BIN)/cellproof ./cmd/cellproof

$(BIN)/cellproof-linux-%: FORCE
	$(STATIC) GOOS=linux GOARCH=$* $(GO) build -ldflags '-s -w -X main.version=$(VERSION)' -o $@ ./cmd/cellproof

# The library's header is cmd/libcellproof/cellproof.h, not the one that cgo writes.
library:
	$(GO) build $(GOFLAGS_BUILD) -buildmode=c-shared -o $(BIN)/libcellproof.so ./cmd/libcellproof
	rm -f $(BIN)/libcellproof.h

demo: cellproof
	$(BIN)/cellproof lab demo

# The labs mostly wait for timers, so more of them run at once than there are cores.
test:
	$(GO) test -race -parallel 6 -timeout 20m ./...

# What needs no outside program and waits for few timers, without the race detector.
test-quick:
	$(STATIC) $(GO) test -short -parallel 6 ./protocol/... ./internal/... ./gnbext/... ./ueext/... ./homeext/... ./amfext/... ./config ./test ./test/machines ./test/docs
	$(STATIC) $(GO) test -parallel 12 -run EveryAttack ./lab/internal/scenario

# A module of its own keeps Helm and kustomize out of the product's dependencies.
test-kubernetes:
	$(KUBERNETES) && $(GO) test -count=1 -vet=off .

# docs/performance.md gives the method, and the BENCHFLAGS.
bench: $(if $(UERANSIM_BIN),build)
	$(GO) run ./lab/internal/bench $(BENCHFLAGS)

bench-full: $(if $(UERANSIM_BIN),build)
	$(GO) run ./lab/internal/bench -full $(BENCHFLAGS)

# Each package is linted as it is built, which also shares the build's cache.
lint: PROGRAM = $(shell $(GO) list ./... | sed 's|^$(shell $(GO) list -m)|.|' | grep -vx ./cmd/libcellproof)
lint:
	@$(STATIC) $(GO) vet $(PROGRAM)
	@$(STATIC) $(GOLANGCI_LINT) run $(PROGRAM)
	$(GO) vet ./cmd/libcellproof
	$(GOLANGCI_LINT) run ./cmd/libcellproof
	git ls-files -z '*.c' '*.h' '*.cpp' '*.hpp' | xargs -0 clang-format --dry-run --Werror
	git ls-files -z '*.sh' '*.bash' .ci/run | xargs -0 shellcheck

lint-kubernetes:
	$(KUBERNETES) && $(GOLANGCI_LINT) run .

# Go fuzzes one target at a time. A failing input is saved under testdata/fuzz.
fuzz:
	@set -e; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' .); do \
		for target in $$(sed -n 's/^func \(Fuzz[[:alnum:]_]*\)(.*/\1/p' "$$file"); do \
			echo "$$target in $$file"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime '$(FUZZTIME)' "$${file%/*}"; \
		done; \
	done

explore:
	$(GO) test -count=1 -v -timeout 0 -run 'TestSearch$$' ./test/explore -explore.time '$(EXPLORETIME)' $(EXPLOREFLAGS)

differential:
	$(GO) test -count=1 -v -timeout 0 ./lab/internal/differential -procedures '$(PROCEDURES)' $(DIFFERENTIALFLAGS)

mutate:
	$(GO) run ./test/mutate $(MUTATEFLAGS)

prove:
	$(GO) test -count=1 -v -timeout 30m ./models -prove

install: build
	packaging/install.sh '$(BIN)' '$(DESTDIR)$(PREFIX)'

uninstall:
	packaging/install.sh --remove '$(DESTDIR)$(PREFIX)'

dist: build $(ARCHES:%=$(BIN)/cellproof-linux-%)
	packaging/dist.sh '$(BIN)' '$(DIST)' '$(VERSION)' $(ARCHES)

# From scratch, or over BASE, such as free5gc/amf:v4.2.3.
image: $(BIN)/cellproof-linux-$(ARCH)
	packaging/image.sh '$<' '$(ARCH)' '$(IMAGE)' '$(BASE)'

clean:
	rm -rf bin dist

e2e-compose:
	$(STATIC) $(GO) test -count=1 -v -timeout 20m ./test/compose -containers $(E2EFLAGS)

# docs/ueransim.md gives the E2EFLAGS.
e2e-ueransim: build
	UERANSIM_BIN='$(UERANSIM_BIN)' UERANSIM_STOCK_BIN='$(UERANSIM_STOCK_BIN)' $(GO) test -count=1 -v -timeout 30m -run UERANSIM ./test/ueransim $(E2EFLAGS)

ueransim-up: build
	UERANSIM_BIN='$(UERANSIM_BIN)' $(GO) run ./test/ueransim/up
