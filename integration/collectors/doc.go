// Package collectors runs ribglass against real BMP collectors, each with its preset, and
// compares what the collector holds with the views that it was given. The tests need the
// build tag "collectors" and the programs' paths; docs/contributing.md says how to run them.
package collectors
