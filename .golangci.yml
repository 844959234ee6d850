version: "2"

run:
  tests: true
  build-tags: [soak, collectors]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - godox
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - unconvert
    - usestdlibvars
  settings:
    misspell:
      ignore-rules: [originas] # a key in ARIN's whois data
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports point one way:
    # cmd → api → speaker → bmpexport, engine → adjribout → journal → rib, policy → config → route.
    # Tests may reach upwards, to drive a package through the whole speaker.
    depguard:
      rules:
        route:
          files: ["**/internal/core/route/*.go", "!$test"]
          list-mode: lax
          allow: [github.com/ribglass/ribglass/internal/core/bitset]
          deny:
            - {pkg: github.com/ribglass/ribglass, desc: route builds on bitset alone}
        config:
          files: ["**/internal/config/*.go", "!$test"]
          list-mode: lax
          allow: [github.com/ribglass/ribglass/internal/core/route, github.com/ribglass/ribglass/internal/config/textfile, github.com/ribglass/ribglass/internal/config/filecache]
          deny:
            - {pkg: github.com/ribglass/ribglass, desc: config builds on route and its own two helpers alone}
        below-export:
          files: ["**/internal/core/rib/*.go", "**/internal/core/journal/*.go", "**/policy/*.go", "**/internal/protocol/session/*.go", "**/internal/protocol/rpki/*.go", "!$test"]
          deny:
            - {pkg: github.com/ribglass/ribglass/adjribout, desc: export builds on this package}
            - {pkg: github.com/ribglass/ribglass/bmpexport, desc: export builds on this package}
            - {pkg: github.com/ribglass/ribglass/speaker, desc: the speaker builds on this package}
            - {pkg: github.com/ribglass/ribglass/api, desc: the API builds on this package}
        below-speaker:
          files: ["**/adjribout/*.go", "**/bmpexport/*.go", "!$test"]
          deny:
            - {pkg: github.com/ribglass/ribglass/speaker, desc: the speaker builds on this package}
            - {pkg: github.com/ribglass/ribglass/api, desc: the API builds on this package}
        speaker:
          files: ["**/speaker/*.go", "!$test"]
          deny:
            - {pkg: github.com/ribglass/ribglass/api, desc: the API builds on the speaker}
        core:
          files: ["**/internal/core/**", "**/adjribout/*.go", "**/policy/*.go", "!$test"]
          deny:
            - {pkg: net$, desc: the core has no sockets}
            - {pkg: os$, desc: the core has no files}
            - {pkg: log, desc: the core has no loggers}
            - {pkg: github.com/sirupsen/logrus, desc: the core has no loggers}
            - {pkg: github.com/ribglass/ribglass/internal/protocol, desc: the core has no sockets}
            - {pkg: github.com/ribglass/ribglass/internal/app, desc: it builds on the core}
            - {pkg: github.com/ribglass/ribglass/bmpexport, desc: it builds on the core}
            - {pkg: github.com/ribglass/ribglass/speaker, desc: it builds on the core}
        product:
          files: ["!**/integration/**", "!$test"]
          deny:
            - {pkg: github.com/ribglass/ribglass/integration, desc: the lab is no part of the product}
            - {pkg: github.com/osrg/gobgp/v3/pkg/server, desc: it costs an object graph per path and peer}
        root-module:
          files: ["!**/integration/**"]
          deny:
            - {pkg: github.com/osrg/gobgp/v4, desc: only the integration module may depend on it}
            - {pkg: github.com/testcontainers, desc: only the integration module may depend on it}
            - {pkg: github.com/moby, desc: only the integration module may depend on it}
            - {pkg: github.com/chromedp, desc: only the integration module may depend on it}
        independent-collector:
          files: ["**/integration/witness/**"]
          list-mode: lax
          allow: [github.com/ribglass/ribglass/integration/witness]
          deny:
            - {pkg: github.com/ribglass/ribglass, desc: the witness shares no code with what it checks}
  exclusions:
    generated: strict
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
