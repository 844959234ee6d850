package config

// These limit what a configuration may hold. Each is well above real use, and
// docs/configuration.md lists them all.
const (
	// MaxPeers is the most peers that one configuration may have.
	MaxPeers = 16384
	// MaxTextSize bounds the YAML of a configuration, with all that it includes.
	MaxTextSize = 64 << 20

	maxValues        = 4_000_000 // in the YAML, where a run of prefixes counts as one
	maxDepth         = 32
	maxAliasBytes    = 64 << 20 // what expanding aliases may cost
	maxIncludeDepth  = 8
	maxIncludedFiles = 20000
	maxProblems      = 1000

	maxSetFileSize = 256 << 20
	maxSetEntries  = 4_000_000
	maxAllEntries  = 16_000_000
	maxSecretFile  = 4096

	maxNamed     = 65536 // groups, policies or sets
	maxRules     = 65536 // in one policy
	maxList      = 65536 // any list with no limit of its own
	maxChain     = 64
	maxStations  = 64
	maxListeners = 64
	maxSources   = 32 // RPKI caches, RPKI files or MRT dumps
	maxLabels    = 64
	maxAdded     = 1024 // communities in one list of a rule's set

	maxName         = 128
	maxText         = 1024
	maxPassword     = 80 // TCP_MD5SIG_MAXKEYLEN
	maxPatternSteps = 2_000_000
)
