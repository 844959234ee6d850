package compare

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

// play brings up the sessions, and gives the engine the received routes.
func (c *comparison) play() error {
	for _, m := range c.members.sorted() {
		if m.down == "" && !c.replay.Up(c.sessionOf(m)) {
			return fmt.Errorf("the tables have no room for the session with %s", m.address)
		}
	}
	for i := range c.received.routes {
		if i%cancelStep == 0 && c.ctx.Err() != nil {
			return c.ctx.Err()
		}
		r := &c.received.routes[i]
		r.member.received++
		var attrs route.Attrs
		if attrs, r.refusal = r.overSession(); r.refusal == "" {
			c.replay.Announce(r.member.address, r.NLRI, attrs)
		}
	}
	for _, closed := range c.replay.Settle() {
		c.members.configured(closed.Session.Address).down = fmt.Sprintf("max-prefixes: the session is closed at its limit of %d", closed.Limit)
	}
	for i := range c.received.routes {
		if r := &c.received.routes[i]; c.acceptedAttrs(r) != nil {
			r.member.accepted++
		}
	}
	return nil
}

// sessionOf assumes that a member takes every capability that we offer, ADD-PATH aside.
func (c *comparison) sessionOf(m *member) *peering.Negotiated {
	p := m.config
	s := &peering.Negotiated{
		Address: p.Address, ASN: p.ASN, RouterID: cmp.Or(m.routerID, lastOctets(p.Address)),
		Local: netip.AddrPortFrom(c.localAddress(m), 0), Remote: netip.AddrPortFrom(p.Address, 0),
		Families: p.Families, AddPathOut: m.addPathOut, ExtendedNextHop: p.ExtendedNextHop, MaxMessage: route.MaxMessage,
	}
	if p.AddPath.Receives() {
		s.AddPathIn = p.Families
	}
	if p.ExtendedMessages {
		s.MaxMessage = route.MaxExtendedMessage
	}
	s.Restart.LongLived = p.GracefulRestart != nil && p.GracefulRestart.LongLived > 0
	return s
}

func lastOctets(address netip.Addr) netip.Addr {
	octets := address.As16()
	return netip.AddrFrom4([4]byte(octets[12:]))
}

// localAddress prefers the old server's address, which we are to take over.
func (c *comparison) localAddress(m *member) netip.Addr {
	address := cmp.Or(m.local, m.config.LocalAddress)
	for _, listen := range c.Config.Listen {
		if isSet(listen.Addr()) && listen.Addr().Is4() == m.address.Is4() {
			address = cmp.Or(address, listen.Addr())
		}
	}
	return cmp.Or(address, c.Config.RouterID)
}

// overSession returns the attributes that our session with the member would hand to the tables,
// or why it would not. A dump holds whatever the old server let in.
func (r *recordedRoute) overSession() (attrs route.Attrs, refusal string) {
	p := r.member.config
	switch {
	case r.member.down != "":
		return nil, r.member.down
	case !p.Families.Has(r.Prefix.Family):
		return nil, "families: the session does not carry " + r.Prefix.Family.String()
	case r.PathID != 0 && !p.AddPath.Receives():
		return nil, "add-path: the route has a path identifier, and we do not offer to receive one"
	}
	scanner := route.Scanner{
		Families: p.Families, ExtendedNextHop: p.ExtendedNextHop, KeepZeroAS: true,
		Internal: !p.Type.External(), OtherMemberAS: p.Type == config.ConfederationPeer,
	}
	attrs, err := scanner.ScanBlock(nil, r.Prefix.Family, r.attrs.AppendBlock(nil, r.Prefix.Family), netip.Addr{})
	if err != nil {
		return nil, "malformed (RFC 7606): " + err.Error()
	}
	if _, has := attrs.LocalPref(); has && p.Type.External() {
		// The old server's table has added it. Import would remove it, and be named for that.
		var e route.Editor
		e.Reset(attrs)
		e.Remove(route.AttrLocalPref)
		attrs = e.Attrs()
	}
	return attrs, ""
}

// acceptedAttrs returns a received route as we accept it, or nil.
func (c *comparison) acceptedAttrs(r *recordedRoute) route.Attrs {
	if r.refusal != "" {
		return nil
	}
	return c.replay.Accepted(r.member.address, r.NLRI)
}
