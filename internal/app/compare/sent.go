package compare

import (
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// maxPrefixBytes bounds the attributes of all the routes to one prefix in a sent table.
const maxPrefixBytes = 256 << 20

// A sentComparer compares our adj-out-post with one dump. A table of all members has hundreds of
// millions of routes, so it is compared a prefix at a time, as it is read.
type sentComparer struct {
	*sentReader
	updates *recording

	// The paths of the table's current prefix, for each member that has some.
	prefix  route.Prefix
	viewers []*member
	paths   map[*member][]path
	bytes   []byte

	ownRoutes int // routes that stand under the member that announces them, in a table by receiver

	sent []engine.SentRoute
	ours []path
}

func (c *comparison) compareSent() error {
	var s *sentComparer
	for _, dump := range c.Sent {
		s = &sentComparer{sentReader: c.newSentReader(dump), updates: newRecording(), paths: map[*member][]path{}}
		if err := s.compareDump(); err != nil {
			return err
		}
	}
	if names := c.members.names(func(m *member) bool { return m.sentCompared && m.sentPrefixes.Empty() }); names != "" {
		c.note("the dumps have none of the received routes as sent to %s: the session may have been down", names)
	}
	if names := c.members.names(func(m *member) bool { return m.firstPathAssumed }); names != "" {
		c.note("the first path in the old server's shared table is taken as sent to %s: that is right for BIRD only with \"secondary\"", names)
	}
	if names := c.members.names(func(m *member) bool { return m.orderAssumed }); names != "" {
		c.note("a table keeps ADD-PATH routes apart, and so loses their rank; BGP's usual decision is taken to have chosen what was sent to %s", names)
	}
	for _, m := range c.members.sorted() {
		if !m.sentCompared || m.down != "" {
			continue
		}
		for i, paths := range c.received.prefixes {
			if !m.sentPrefixes.Has(prefixIndex(i)) && m.config.Families.Has(paths[0].Prefix.Family) {
				s.compare(m, paths[0].Prefix, nil, 0)
			}
		}
		if err := c.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (s *sentComparer) compareDump() error {
	if s.only != nil {
		s.only.sentCompared = true
	}
	err := s.read(func() error {
		s.endPrefix()
		viewers, err := s.beginTable()
		for _, m := range viewers {
			m.sentCompared = true
		}
		return err
	}, s.take)
	if err != nil {
		return err
	}
	s.endPrefix()
	var old []path
	err = s.eachMember(new(s.updates.table()), func(routes []recordedRoute) {
		old = old[:0]
		for _, r := range routes {
			old = append(old, path{attrs: r.attrs})
		}
		s.compare(routes[0].member, routes[0].Prefix, old, 0)
	})
	s.finish()
	s.notePartial(s.updates, s.Path)
	if s.ownRoutes > 0 {
		s.note("%s: %s under the member that announces it; give a table of the routes for one member as PEER=DUMP",
			s.Path, counted(s.ownRoutes, "route stands", "routes stand"))
	}
	return err
}

func (s *sentComparer) take(entry *mrt.Entry) error {
	if entry.Kind == mrt.Unreadable {
		if s.layout != atMember || !entry.Peer.Address.IsValid() || slices.Contains(s.servers, entry.Peer.Address) {
			s.account(entry)
		}
		return nil
	}
	s.updates.hasStates = s.updates.hasStates || entry.Kind == mrt.StateChange
	m, err := s.receiverOf(entry)
	if m == nil {
		if entry.Kind == mrt.Message && len(entry.Updates) > 0 {
			s.elsewhere++
		}
		return err
	}
	s.account(entry)
	m.sentCompared = true
	if entry.Kind != mrt.TableRoute {
		announced, _, err := s.updates.apply(m, entry)
		s.Routes += announced
		return err
	}
	s.Routes++
	update := &entry.Updates[0]
	if update.Routes[0].Prefix != s.prefix {
		s.endPrefix()
		s.prefix = update.Routes[0].Prefix
	}
	if s.bytes = append(s.bytes, update.Attrs...); len(s.bytes) > maxPrefixBytes {
		return fmt.Errorf("its routes to %s take more than %d MB", s.prefix, maxPrefixBytes>>20)
	}
	p := path{attrs: s.bytes[len(s.bytes)-len(update.Attrs):]}
	if s.layout == atServer {
		p.from, p.pathID = s.members.byAddress[keyOf(entry.Peer.Address)], update.Routes[0].PathID
		p.addPath = entry.Peer.AddPath
		if p.from == m && !s.announces(m, p) {
			p.from = nil // the recorder writes routes under their receiver after all
		}
	}
	paths := s.paths[m]
	if len(paths) == 0 {
		s.viewers = append(s.viewers, m)
	}
	s.paths[m] = append(paths, p)
	return nil
}

func (s *sentComparer) endPrefix() {
	for _, m := range s.viewers {
		old, g := s.paths[m], s.gaps()
		s.paths[m] = old[:0]
		if s.layout == atServer {
			old, g = s.chooseSent(m, old), g|ownOTC
		}
		s.compare(m, s.prefix, old, g)
	}
	s.viewers, s.bytes = s.viewers[:0], s.bytes[:0]
}

// compare takes all the paths to one prefix that the old server sent to a member.
func (s *sentComparer) compare(m *member, prefix route.Prefix, old []path, g gaps) {
	if i, known := s.received.index[prefix]; known {
		if m.sentPrefixes.Has(i) {
			s.repeated++
			return
		}
		m.sentPrefixes.Insert(i)
	}
	s.ours = s.ours[:0]
	if m.down == "" {
		s.sent = s.replay.AppendSent(s.sent[:0], m.address, prefix)
		for _, r := range s.sent {
			s.ours = append(s.ours, path{attrs: r.Attrs, from: s.members.configured(r.Source), pathID: r.PathID})
		}
		if m.config.Type.External() {
			g |= localPref
		}
	}
	g |= s.receivedGaps
	s.matcher.pair(old, s.ours, g, func(old, ours *path) {
		change, f := findingOf(prefix, old, ours, g)
		rule, from := s.sentRule(m, prefix, old, ours)
		if from != nil {
			f.from = from.address
		}
		if from == m && s.only == nil {
			s.ownRoutes++
		}
		s.differ(m, Cause{Sent, change, rule}, f)
	})
}
