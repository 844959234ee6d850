GO ?= go
GOLANGCI_LINT ?= golangci-lint
IMAGE ?= ribglass

.PHONY: build test test-unit test-integration test-lab race lint image lab lab-down soak bench dist clean

build:
	CGO_ENABLED=0 $(GO) build -o bin/ribglass ./cmd/ribglass

test: test-unit test-integration test-lab

test-unit:
	$(GO) test ./...

# All of the integration module but the lab. These tests build ribglass themselves,
# so Go's test cache cannot tell when it has changed.
test-integration:
	cd integration && $(GO) test -count=1 $$($(GO) list ./... | grep -v '/integration$$')

# Verbose, so that a machine without Docker is told which tests were left out.
test-lab:
	$(GO) -C integration test -count=1 -v -timeout 20m .

# The packages that start goroutines.
CONCURRENT = speaker internal/archive internal/core/engine bmpexport api internal/protocol/session internal/protocol/bfd internal/protocol/rpki

race:
	$(GO) test -race -short $(patsubst %,./%/...,$(wildcard $(CONCURRENT)))

lint:
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "run gofmt -w on: $$unformatted"; exit 1; }
	$(GO) vet -tags soak ./...
	$(GO) -C integration vet -tags collectors ./...
	$(GO) mod tidy -diff
	$(GO) -C integration mod tidy -diff
	$(GOLANGCI_LINT) run
	cd integration && $(GOLANGCI_LINT) run

image:
	mkdir -p bin/image/empty
	CGO_ENABLED=0 GOOS=linux $(GO) build -o bin/image/ribglass ./cmd/ribglass
	docker build --force-rm --tag $(IMAGE) .

lab:
	$(GO) -C integration run ./lab/cmd up

lab-down:
	$(GO) -C integration run ./lab/cmd down

soak:
	$(GO) test -tags soak -count=1 -v -timeout 30m ./speaker -run Soak

# BIRD and OPENBGPD are the paths of the programs to compare with. With neither, it takes those that are installed.
BENCH_PEERS = $(addprefix bird=,$(abspath $(BIRD))) $(addprefix openbgpd=,$(abspath $(OPENBGPD)))

bench:
	$(GO) -C integration run ./bench -busy -chart ../docs/performance.svg $(BENCHFLAGS) $(if $(BIRD)$(OPENBGPD),ribglass ribglass+bmp $(BENCH_PEERS))

dist:
	bash packaging/dist.sh

clean:
	rm -rf bin dist
