package route

import "unsafe"

// UpdateKind says what an Update does.
type UpdateKind uint8

// The kinds of update.
const (
	Announce UpdateKind = iota
	Withdraw
	EndOfRIB
)

func (k UpdateKind) String() string { return [...]string{"announce", "withdraw", "end-of-rib"}[k] }

// Update is what one UPDATE message does to routes of one family.
type Update struct {
	Kind   UpdateKind
	Family Family
	Attrs  Attrs  // only for Announce
	Routes []NLRI // empty only for EndOfRIB
}

// Fault is an error in an UPDATE that the session survives, with what RFC 7606
// §6 wants logged. A message has at most one for each Action.
type Fault struct {
	Action  Action
	Reason  string // the first error that called for the action
	Routes  []NLRI // the routes affected, where they could be read
	Message []byte // the whole UPDATE
}

// Batch collects what a Scanner finds. It holds copies, so the messages may be
// reused at once; its own slices are valid until Reset.
type Batch struct {
	Updates  []Update
	Faults   []Fault
	Messages int

	// Arenas. One that grows leaves earlier slices pointing at its old array.
	bytes  []byte
	routes []NLRI
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	clear(b.Updates)
	clear(b.Faults)
	b.Updates, b.Faults, b.Messages = b.Updates[:0], b.Faults[:0], 0
	b.bytes, b.routes = b.bytes[:0], b.routes[:0]
}

// Size returns the bytes in use, by which a caller can bound a batch: scanned
// routes are many times larger than on the wire.
func (b *Batch) Size() int {
	return len(b.bytes) + len(b.routes)*int(unsafe.Sizeof(NLRI{})) +
		len(b.Updates)*int(unsafe.Sizeof(Update{})) + len(b.Faults)*int(unsafe.Sizeof(Fault{}))
}

func (b *Batch) add(kind UpdateKind, f Family, a Attrs, routes []NLRI) {
	// Filling in place spares a copy through the stack.
	b.Updates = append(b.Updates, Update{})
	u := &b.Updates[len(b.Updates)-1]
	u.Kind, u.Family, u.Attrs, u.Routes = kind, f, a, routes
}

func (b *Batch) addFault(action Action, reason string, routes []NLRI, message []byte) {
	start := len(b.bytes)
	b.bytes = append(b.bytes, message...)
	b.Faults = append(b.Faults, Fault{action, reason, routes, b.bytesFrom(start)})
}

func (b *Batch) bytesFrom(start int) []byte { return b.bytes[start:len(b.bytes):len(b.bytes)] }

func (b *Batch) routesFrom(start int) []NLRI { return b.routes[start:len(b.routes):len(b.routes)] }
