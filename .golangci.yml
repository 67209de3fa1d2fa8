version: "2"

run:
  build-tags: [ros, peers]
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - nilnesserr
    - nolintlint
    - predeclared
    - reassign
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        imports-point-toward-core:
          files: ["**/core/**", "!$test"]
          deny:
            - pkg: github.com/safeboost/safeboost/nodes
              desc: core knows nothing of ROS
            - pkg: github.com/safeboost/safeboost/msgs
              desc: core knows nothing of ROS
            - pkg: github.com/safeboost/safeboost/training
              desc: imports point toward core
    gocritic:
      disabled-checks: [ifElseChain]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
