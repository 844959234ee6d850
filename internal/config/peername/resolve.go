package peername

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// maxListed is how many peers an error lists.
const maxListed = 20

var (
	// ErrNone is wrapped by the error for a name that no peer has.
	ErrNone = errors.New("no peer")
	// ErrSeveral is wrapped by the error for a change that would reach more peers than was asked for.
	ErrSeveral = errors.New("several sessions")
)

// ForQuestion is Find, with an error if it finds nothing.
func (x *Index) ForQuestion(name string) ([]*config.Peer, error) {
	if found := x.Find(name); found != nil {
		return found, nil
	}
	return nil, notFound(name)
}

// ForChange is Whole, with an error unless it finds one peer or, with all, at least one.
func (x *Index) ForChange(name string, all bool) ([]*config.Peer, error) {
	found := x.Whole(name)
	switch {
	case len(found) > 1 && !all:
		return nil, fmt.Errorf("%.64q names %w, so nothing was changed. Name one by its address, or add --all to change all %d:%s",
			name, ErrSeveral, len(found), list(found))
	case found != nil:
		return found, nil
	}
	if partly := x.Find(name); partly != nil {
		return nil, fmt.Errorf("%w has the whole name %.64q, which a change needs. It is a part of:%s", ErrNone, name, list(partly))
	}
	return nil, notFound(name)
}

func notFound(name string) error {
	switch n := parse(name); {
	case n.address.IsValid():
		return fmt.Errorf("%w has the address %s", ErrNone, n.address)
	case n.asn != 0:
		return fmt.Errorf("%w has the AS number %d", ErrNone, n.asn)
	}
	return fmt.Errorf("%w has the address, AS number, description, group or label %.64q", ErrNone, name)
}

func list(peers []*config.Peer) string {
	var text strings.Builder
	for _, p := range peers[:min(len(peers), maxListed)] {
		text.WriteString("\n  " + Describe(p))
	}
	if len(peers) > maxListed {
		fmt.Fprintf(&text, "\n  and %d more, which \"ribglass peers\" lists for the same name", len(peers)-maxListed)
	}
	return text.String()
}

// Describe names a peer in a message, on one line.
func Describe(p *config.Peer) string {
	return fmt.Sprintf("%s (%s)", p.Address, strings.Join(strings.Fields(fmt.Sprintf("AS%d %.40s", p.ASN, p.Description)), " "))
}
