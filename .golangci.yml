version: "2"

run:
  tests: true
  allow-parallel-runners: true

linters:
  # errcheck, govet, ineffassign, staticcheck and unused.
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - mirror
    - misspell
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - unconvert
    - usestdlibvars
  settings:
    errorlint:
      errorf: false # an error may be quoted, or may be nil
    gocritic:
      disabled-checks:
        - appendAssign # a filtered copy is appended to, and then replaces the original
        - dupSubExpr # it reports the code that cgo generates
    govet:
      enable: [nilness, unusedwrite]
    nolintlint:
      require-explanation: true
      require-specific: true

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/free5gc/amf]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
