VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO ?= go
GOLANGCI_LINT ?= golangci-lint
FUZZTIME ?= 1m
EXPLORETIME ?= 1m
PREFIX ?= /usr/local
# zsh and dash pass PREFIX=~/.local as it is.
override PREFIX := $(PREFIX:~/%=$(HOME)/%)
BIN ?= bin
DIST ?= dist
GOFLAGS_BUILD = -ldflags '-X main.version=$(VERSION)'

.PHONY: build cellproof library demo test bench bench-full lint fuzz explore mutate prove install uninstall dist clean e2e-ueransim ueransim-up

build: cellproof library

cellproof:
	$(GO) build $(GOFLAGS_BUILD) -o $(BIN)/cellproof ./cmd/cellproof

# The library's header is cmd/libcellproof/cellproof.h, not the one that cgo writes.
library:
	$(GO) build $(GOFLAGS_BUILD) -buildmode=c-shared -o $(BIN)/libcellproof.so ./cmd/libcellproof
	rm -f $(BIN)/libcellproof.h

demo: cellproof
	$(BIN)/cellproof lab demo

# The labs mostly wait for timers, so more of them run at once than there are cores.
test:
	$(GO) test -race -parallel 6 ./...

# docs/performance.md gives the method, and the BENCHFLAGS.
bench:
	$(GO) run ./lab/internal/bench $(BENCHFLAGS)

bench-full:
	$(GO) run ./lab/internal/bench -full $(BENCHFLAGS)

lint:
	$(GO) vet ./...
	$(GOLANGCI_LINT) run ./...
	git ls-files -z '*.c' '*.h' '*.cpp' '*.hpp' | xargs -0 clang-format --dry-run --Werror
	git ls-files -z '*.sh' '*.bash' .ci/run | xargs -0 shellcheck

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

mutate:
	$(GO) run ./test/mutate $(MUTATEFLAGS)

prove:
	$(GO) test -count=1 -v -timeout 30m ./models -prove

install: build
	packaging/install.sh '$(BIN)' '$(DESTDIR)$(PREFIX)'

uninstall:
	packaging/install.sh --remove '$(DESTDIR)$(PREFIX)'

dist: build
	packaging/dist.sh '$(BIN)' '$(DIST)' '$(VERSION)'

clean:
	rm -rf bin dist

# docs/ueransim.md gives the E2EFLAGS.
e2e-ueransim: build
	UERANSIM_BIN='$(UERANSIM_BIN)' UERANSIM_STOCK_BIN='$(UERANSIM_STOCK_BIN)' $(GO) test -count=1 -v -timeout 30m -run UERANSIM ./test/ueransim $(E2EFLAGS)

ueransim-up: build
	UERANSIM_BIN='$(UERANSIM_BIN)' $(GO) run ./test/ueransim/up
