package record

import (
	"github.com/ribglass/ribglass/internal/core/route"
)

// A State is one prefix in all five views. That of a prefix without paths is encoded as nothing.
type State struct {
	Paths   []Path // accepted ones in order of preference, MED aside; then the others
	Entries []Entry

	arena []byte
}

// A Path is a route of adj-in-pre, and what import, the decision process and export made of it.
type Path struct {
	Local  bool // originated here, and so without a Slot
	Slot   Slot
	Source uint32 // the path is gone once its peer's Source differs
	// Generation tells, with the peer's, whether a graceful restart has left the path stale.
	Generation uint16
	RemoteID   uint32
	Received   int64 // microseconds since the epoch

	Pre, Post route.Attrs // Post is nil unless it is accepted
	Validity  route.Validity
	ASPA      route.ASPAState
	Rule      []byte // the rule or check that decided its import
	Reason    uint32

	Best, Damped, LongLived bool
	// Step is 1 more than the step of the decision process at which it lost or, for the best,
	// at which the last other path did. It is 0 if there was no comparison.
	Step uint8

	// Examined says that export looked at it. Then the last ruling that has a peer says what
	// decided for that peer. Without one, it is the first rule of the peer's chain.
	Examined bool
	Rulings  []Ruling
}

// A RulingKind is a kind of reason for what export does.
type RulingKind uint8

// The kinds of ruling.
const (
	ByRule      RulingKind = iota // Number is the rule's place in each peer's chain
	ByCheck                       // Text refuses the path
	NotOffered                    // Text keeps it out of adj-out-pre too
	DeniedByAS                    // the community in Text refuses it to AS Number, or for 0 to all
	DeniedUpTo                    // likewise to the peers with a round-trip time up to Number
	DeniedAbove                   // or above it
	numRulingKinds
)

// A Ruling is what decided the export of a path to some peers.
type Ruling struct {
	Kind   RulingKind
	Number uint32
	Text   []byte
	To     Set
}

// An Entry is a route of Adj-RIB-Out, and the peers that have it.
type Entry struct {
	Path          int // its place in Paths
	Offered, Sent bool
	Rejected      bool   // offered, and refused by policy or max-as-path
	PathID        uint32 // 0 without ADD-PATH
	Validity      route.Validity
	Attrs         route.Attrs
	To            Set
}

// Reset empties the state, and keeps its memory.
func (s *State) Reset() { s.Paths, s.Entries, s.arena = s.Paths[:0], s.Entries[:0], s.arena[:0] }

// AddPath appends a zero path.
func (s *State) AddPath() *Path {
	if len(s.Paths) == cap(s.Paths) {
		s.Paths = append(s.Paths, Path{})
	} else {
		s.Paths = s.Paths[:len(s.Paths)+1]
	}
	p := &s.Paths[len(s.Paths)-1]
	*p = Path{Rulings: p.Rulings[:0]}
	return p
}

// Text returns a copy of text that lasts until Reset.
func (s *State) Text(text string) []byte {
	start := len(s.arena)
	s.arena = append(s.arena, text...)
	return s.arena[start:]
}

// Set is AppendSet into memory that lasts until Reset.
func (s *State) Set(members, all Peers) Set {
	start := len(s.arena)
	s.arena = AppendSet(s.arena, members, all)
	return s.arena[start:]
}

// Append appends the state's encoding.
func (s *State) Append(into []byte) []byte {
	if len(s.Paths) == 0 {
		return into
	}
	into = appendUint(into, len(s.Paths))
	for i := range s.Paths {
		into = s.Paths[i].append(into)
	}
	into = appendUint(into, len(s.Entries))
	for i := range s.Entries {
		e := &s.Entries[i]
		into = append(appendUint(into, e.Path), packFlags(e.Offered, e.Sent, e.Rejected), byte(e.Validity))
		into = AppendBytes(appendPatch(appendUint(into, e.PathID), s.Paths[e.Path].Post, e.Attrs), e.To)
	}
	return into
}

func (p *Path) append(into []byte) []byte {
	into = append(into, packFlags(p.Local, p.Post != nil, p.Best, p.Damped, p.LongLived, p.Examined), byte(p.Validity), byte(p.ASPA), p.Step)
	into = appendUint(appendUint(appendUint(into, p.Source), p.Generation), p.RemoteID)
	into = AppendBytes(appendUint(into, p.Reason), p.Rule)
	into = AppendBytes(appendUint(appendUint(into, p.Slot), p.Received), p.Pre)
	if p.Post == nil {
		return into
	}
	into = appendUint(appendPatch(into, p.Pre, p.Post), len(p.Rulings))
	for i := range p.Rulings {
		r := &p.Rulings[i]
		into = AppendBytes(AppendBytes(appendUint(appendUint(into, r.Kind), r.Number), r.Text), r.To)
	}
	return into
}

// Decode is the inverse of Append. The state points into data, and lasts until the next call.
func (s *State) Decode(data []byte) error {
	s.Reset()
	if len(data) == 0 {
		return nil
	}
	d := Decode(data)
	for range d.count() {
		s.AddPath().decode(&d, &s.arena)
	}
	for range d.count() {
		e := Entry{Path: d.below(len(s.Paths))}
		if d.failed {
			break
		}
		d.flags(&e.Offered, &e.Sent, &e.Rejected)
		e.Validity, e.PathID = route.Validity(d.below(route.NumValidities)), uint32(d.Uint())
		e.Attrs, e.To = d.patch(s.Paths[e.Path].Post, &s.arena), d.Bytes()
		s.Entries = append(s.Entries, e)
	}
	return d.Err()
}

func (p *Path) decode(d *Decoder, arena *[]byte) {
	var accepted bool
	d.flags(&p.Local, &accepted, &p.Best, &p.Damped, &p.LongLived, &p.Examined)
	p.Validity, p.ASPA, p.Step = route.Validity(d.below(route.NumValidities)), route.ASPAState(d.below(route.NumASPAStates)), d.Byte()
	p.Source, p.Generation, p.RemoteID = uint32(d.Uint()), uint16(d.Uint()), uint32(d.Uint())
	p.Reason, p.Rule = uint32(d.Uint()), d.Bytes()
	p.Slot, p.Received, p.Pre = Slot(d.Uint()), int64(d.Uint()), d.Bytes()
	if !accepted {
		return
	}
	p.Post = d.patch(p.Pre, arena)
	for range d.count() {
		p.Rulings = append(p.Rulings, Ruling{RulingKind(d.below(int(numRulingKinds))), uint32(d.Uint()), d.Bytes(), d.Bytes()})
	}
}
