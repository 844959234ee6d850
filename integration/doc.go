// Package integration tests the ribglass binary against routers and collectors
// that others wrote, in the containers of package lab.
package integration
