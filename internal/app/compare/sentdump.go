package compare

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// A layout says what the peer of a route means in a table of sent routes.
type layout uint8

const (
	// byReceiver has each route under the member that was sent it, as ribglass writes it.
	byReceiver layout = iota
	// atServer is the old server's table for one member. Each route is under the peer that
	// it came from, and the best comes first.
	atServer
	// atMember is the table of the member's own router. Its routes from the old server count.
	atMember
)

// A sentReader works out, for each entry of a dump of sent routes, who was sent it.
type sentReader struct {
	*dumpReader
	only    *member // the one that the command line names, or nil
	layout  layout
	servers []netip.Addr // with atMember, the old server's addresses
}

func (c *comparison) newSentReader(dump SentDump) *sentReader {
	s := &sentReader{dumpReader: &dumpReader{comparison: c, Dump: Dump{Path: dump.Path, View: Sent}}}
	if dump.Peer.IsValid() {
		s.only, s.layout = c.members.configured(dump.Peer), atServer
	}
	return s
}

// beginTable finds the table's layout, and returns the members whose views it holds.
func (s *sentReader) beginTable() (viewers []*member, err error) {
	if s.only == nil {
		if s.table.Name == route.LocRIB.String() {
			return nil, errors.New("a dump of loc-rib does not say who was sent its routes: give it as PEER=DUMP")
		}
		viewers, err = s.members.meetSessions(s.table)
		// A recorder may leave out every router ID.
		for _, peer := range s.table.Peers {
			if m := s.members.configured(peer.Address); m != nil && m.recorded && !isSet(peer.RouterID) {
				viewers = append(viewers, m)
			}
		}
		return viewers, err
	}
	listed := slices.ContainsFunc(s.table.Peers, func(p mrt.Peer) bool { return s.members.configured(p.Address) == s.only })
	servers := slices.DeleteFunc(slices.Clone(s.table.Peers), func(p mrt.Peer) bool {
		return !s.isOurAS(p.ASN) || !isSet(p.Address) || s.members.configured(p.Address) != nil
	})
	switch {
	case s.table.Name == route.AdjOutPost.String():
		s.layout = byReceiver
	case !listed && len(servers) > 0:
		s.layout, err = atMember, s.chooseServer(servers)
	default:
		s.layout = atServer
		_, err = s.members.meetSessions(s.table)
	}
	return []*member{s.only}, err
}

// chooseServer finds the old server among a member's sessions with our AS. Most exchanges have two.
func (s *sentReader) chooseServer(servers []mrt.Peer) error {
	isOld := func(p mrt.Peer) bool { return p.RouterID == s.Config.RouterID }
	if slices.ContainsFunc(servers, isOld) {
		servers = slices.DeleteFunc(servers, func(p mrt.Peer) bool { return !isOld(p) })
	}
	s.servers = s.servers[:0]
	// The router's session in the other family is another peer to us.
	servers = slices.DeleteFunc(servers, func(p mrt.Peer) bool { return p.Address.Unmap().Is4() != s.only.address.Is4() })
	var first mrt.Peer
	for _, p := range servers {
		if isSet(first.RouterID) && isSet(p.RouterID) && p.RouterID != first.RouterID {
			return fmt.Errorf("it has routes from two route servers, %s and %s, and neither has our router-id", first.Address, p.Address)
		}
		if isSet(p.RouterID) {
			first = p
		}
		s.servers = append(s.servers, p.Address)
	}
	return nil
}

// receiverOf returns the member that an entry concerns, or nil for one of another direction or session.
func (s *sentReader) receiverOf(entry *mrt.Entry) (*member, error) {
	sender, receiver := entry.Peer, entry.Local
	switch {
	case entry.Kind == mrt.TableRoute && s.layout == atServer:
		return s.only, nil
	case entry.Kind == mrt.TableRoute && s.layout == atMember:
		if !slices.Contains(s.servers, entry.Peer.Address) {
			return nil, nil
		}
		return s.only, nil
	case entry.Kind == mrt.TableRoute, entry.Sent:
		sender, receiver = entry.Local, entry.Peer
	case entry.Kind == mrt.StateChange:
		if !entry.EndsSession() && entry.NewState != mrt.Established {
			return nil, nil
		}
		if s.memberOfSession(entry) == entry.Peer {
			sender, receiver = entry.Local, entry.Peer
		}
	}
	// OpenBGPD writes what it sends as the member would record it: with itself as the peer.
	if entry.Kind != mrt.TableRoute && !s.isOldServer(sender) {
		return nil, nil
	}
	m := s.members.configured(receiver.Address)
	switch {
	case s.only == nil && (m != nil || !entry.IsOpen()):
		return s.members.meet(receiver)
	case m == s.only, m == nil && entry.Kind != mrt.TableRoute && !entry.Sent:
		return s.only, nil
	}
	return nil, nil
}

func (s *sentReader) isOldServer(peer mrt.Peer) bool {
	return s.members.configured(peer.Address) == nil && (s.isOurAS(peer.ASN) || peer.ASN == 0 || peer.ASN == route.ASTrans)
}

// learnSessions reads the start of each sent dump, for what must be known before a session comes
// up: the router IDs, and whether a member takes the ADD-PATH that we offer.
func (c *comparison) learnSessions() error {
	for _, dump := range c.Sent {
		if info, err := os.Stat(dump.Path); err != nil {
			return err
		} else if !info.Mode().IsRegular() {
			continue // a pipe can be read only once
		}
		s := c.newSentReader(dump)
		// undecided holds the families in which we offer ADD-PATH, until a route shows the answer.
		undecided := map[*member]route.Families{}
		await := func(m *member) {
			if m.addPathOut != 0 {
				undecided[m] = m.addPathOut
			}
		}
		for _, m := range c.members.byAddress {
			if s.only == nil || m == s.only {
				await(m)
			}
		}
		err := s.read(func() error { _, err := s.beginTable(); return err }, func(entry *mrt.Entry) error {
			if len(undecided) == 0 || entry.Kind == mrt.TableRoute && s.layout == atServer {
				return errEnough
			}
			if len(entry.Updates) == 0 || len(entry.Updates[0].Routes) == 0 {
				return nil
			}
			m, err := s.receiverOf(entry)
			if family := route.Families(0).With(entry.Updates[0].Family); undecided[m]&family != 0 {
				if !entry.Peer.AddPath {
					m.addPathOut &^= family
				}
				if undecided[m] &^= family; undecided[m] == 0 {
					delete(undecided, m)
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
