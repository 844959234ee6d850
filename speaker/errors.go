package speaker

import (
	"errors"
	"fmt"
	"net/netip"
)

var (
	// ErrNotFound is wrapped by errors that name a peer or an originated route
	// which the speaker does not have.
	ErrNotFound = errors.New("not found")
	// ErrStopped is returned by every request once Run has returned.
	ErrStopped = errors.New("the speaker has stopped")
)

// ErrUnable is wrapped by errors for a request that a peer's state does not allow.
var ErrUnable = errors.New("not possible now")

func noPeer(address netip.Addr) error { return fmt.Errorf("peer %v: %w", address, ErrNotFound) }
