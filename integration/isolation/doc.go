// Package isolation measures what one member can cost the others. Its benchmark runs the
// server as a process on loopback, lets one member send the worst legal input that we
// know, and times the routes of another.
package isolation
