package search

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// The most conditions of each kind in one search.
const (
	maxPaths       = 4
	maxCommunities = 1000
	maxPatterns    = 32 // communities with wildcards or ranges, or in BIRD's form
)

// Apply adds the terms to a query, except the prefix, which each caller matches in its own way.
// Compiling an AS path expression can take tens of milliseconds.
func (t *Terms) Apply(q *speaker.Query) error {
	q.OriginAS = t.OriginAS
	var rpkiErr, aspaErr error
	q.RPKI, rpkiErr = parseStates("RPKI", t.RPKI, route.Valid, route.Invalid, route.NotFound, route.Unchecked)
	q.ASPA, aspaErr = parseStates("ASPA", t.ASPA, route.ASPAValid, route.ASPAInvalid, route.ASPAUnknown, route.ASPAUnchecked)
	return errors.Join(rpkiErr, aspaErr, t.applyNextHop(q), t.applyCommunities(q), t.applyPaths(q))
}

func parseStates[State fmt.Stringer](what string, texts []string, states ...State) (parsed []State, err error) {
	var names []string
	for _, state := range states {
		names = append(names, state.String())
	}
	for _, text := range texts {
		at := slices.Index(names, strings.ReplaceAll(strings.ToLower(text), "_", "-"))
		if at < 0 {
			return nil, fmt.Errorf("%.64q is not an %s state: want %s", text, what, strings.Join(names, ", "))
		}
		if !slices.ContainsFunc(parsed, func(s State) bool { return s.String() == names[at] }) {
			parsed = append(parsed, states[at])
		}
	}
	return parsed, nil
}

func (t *Terms) applyNextHop(q *speaker.Query) error {
	if t.NextHop == "" {
		return nil
	}
	if address, err := netip.ParseAddr(t.NextHop); err == nil {
		q.NextHop = netip.PrefixFrom(address, address.BitLen())
		return nil
	}
	prefix, err := netip.ParsePrefix(t.NextHop)
	if err != nil {
		return fmt.Errorf("the next hop %.64q is not an address or a prefix", t.NextHop)
	}
	q.NextHop = prefix.Masked()
	return nil
}

func (t *Terms) applyCommunities(q *speaker.Query) error {
	if len(t.Communities) > maxCommunities {
		return fmt.Errorf("%d communities; the limit is %d", len(t.Communities), maxCommunities)
	}
	for _, text := range t.Communities {
		if c, err := route.ParseCommunity(text); err == nil {
			q.Communities = append(q.Communities, c)
		} else if c, err := route.ParseLargeCommunity(text); err == nil {
			q.LargeCommunities = append(q.LargeCommunities, c)
		} else if c, err := route.ParseExtCommunity(text); err == nil {
			q.ExtCommunities = append(q.ExtCommunities, c)
		} else if pattern, err := speaker.ParseCommunitySearch(text); err == nil {
			q.CommunitySearches = append(q.CommunitySearches, pattern)
		} else {
			return err
		}
	}
	if len(q.CommunitySearches) > maxPatterns {
		return fmt.Errorf("%d communities have wildcards, ranges or parentheses; the limit is %d", len(q.CommunitySearches), maxPatterns)
	}
	return nil
}

func (t *Terms) applyPaths(q *speaker.Query) error {
	if len(t.Paths) > maxPaths {
		return fmt.Errorf("%d conditions on the AS path; the limit is %d", len(t.Paths), maxPaths)
	}
	for _, text := range t.Paths {
		path, err := speaker.ParsePathSearch(text)
		if err != nil {
			return err
		}
		q.Paths = append(q.Paths, path)
	}
	return nil
}
