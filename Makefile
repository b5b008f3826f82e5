VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO ?= go
GOFLAGS_BUILD = -ldflags '-X main.version=$(VERSION)'

.PHONY: build cellproof library demo test e2e-ueransim ueransim-up

build: cellproof library

cellproof:
	$(GO) build $(GOFLAGS_BUILD) -o bin/cellproof ./cmd/cellproof

library:
	$(GO) build $(GOFLAGS_BUILD) -buildmode=c-shared -o bin/libcellproof.so ./cmd/libcellproof

demo: cellproof
	bin/cellproof lab demo

test:
	$(GO) test -race ./...

e2e-ueransim: build
	UERANSIM_BIN='$(UERANSIM_BIN)' UERANSIM_STOCK_BIN='$(UERANSIM_STOCK_BIN)' $(GO) test -count=1 -v -run UERANSIM ./test/ueransim

ueransim-up: build
	UERANSIM_BIN='$(UERANSIM_BIN)' $(GO) run ./test/ueransim/up
