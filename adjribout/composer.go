package adjribout

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A lane is the changes that go to the same readers, and becomes a Run.
type lane struct {
	to                peerSet
	views             route.Views
	family            route.Family
	addPath, withdraw bool
}

func (l lane) hash(attrs rib.AttrID) uint32 {
	h := (uint64(l.to)<<32 | uint64(attrs)) + uint64(l.views)<<56 + uint64(l.family)<<63
	h *= 0x9E3779B97F4A7C15
	return uint32(h>>32 ^ h>>11)
}

// The lists below link by place plus one, so that 0 ends them.
type (
	laneRecord struct {
		lane
		first, last uint32 // groups
		section     section
	}
	// A group is the routes of a lane that share their attributes.
	group struct {
		lane        lane
		attrs       rib.AttrID
		routeSize   uint32 // about what each member adds to the messages
		next        uint32
		first, last uint32 // members
	}
	member struct {
		prefix       rib.PrefixID // with the mark firstSent
		pathID, next uint32
	}
)

// An inward is a change to an Adj-RIB-In.
type inward struct {
	rib.InChange
	time    int64
	peer    Slot
	addPath bool
}

// A composer gathers changes and packs them into a Batch. Loc-RIB and outward changes
// are regrouped by attributes, which is safe as Pack comes between two changes to a route.
// Inward ones may have several, so they keep their order.
type composer struct {
	lanes                 []laneRecord
	groups                []group
	members               []member
	laneIndex, groupIndex slab.Index
	inward                [route.NumFamilies][]inward

	attrs *rib.AttrStore
	// The expected size of all that has ever been gathered, and of its adj-out-post.
	bytes, sentBytes int

	packer route.Packer
	routes []route.NLRI
	draft  Batch
}

// bytesPerWork is how much is encoded for one unit of work.
const bytesPerWork = 32

// sizes estimates the start of an UPDATE with some attributes, and what each of its routes
// adds. Long attributes leave little room for routes, so they are repeated often.
func (c *composer) sizes(attrs rib.AttrID) (start, perRoute int) {
	const header, nlri = 23, 8
	if attrs == 0 {
		return header, nlri
	}
	start = header + c.attrs.Size(attrs)
	message := route.MaxMessage
	if start >= message {
		message = route.MaxExtendedMessage
	}
	return start, nlri * message / max(message-start, nlri)
}

func (c *composer) expect(views route.Views, bytes int) {
	c.bytes += bytes
	if views&postView != 0 {
		c.sentBytes += bytes
	}
}

func (c *composer) empty() bool {
	return len(c.members)+len(c.inward[route.IPv4])+len(c.inward[route.IPv6]) == 0
}

func (c *composer) add(l lane, attrs rib.AttrID, prefix rib.PrefixID, pathID uint32) {
	c.join(c.group(l, attrs), prefix, pathID)
}

// group finds or makes a group, which lasts until the batch is composed.
func (c *composer) group(l lane, attrs rib.AttrID) uint32 {
	hash := l.hash(attrs)
	if id := c.groupIndex.Find(hash, func(id uint32) bool { g := &c.groups[id-1]; return g.attrs == attrs && g.lane == l }); id != 0 {
		return id
	}
	start, perRoute := c.sizes(attrs)
	c.expect(l.views, start)
	c.groups = append(c.groups, group{lane: l, attrs: attrs, routeSize: uint32(perRoute)})
	added := uint32(len(c.groups))
	c.groupIndex.Insert(hash, added)

	hash = l.hash(0)
	if id := c.laneIndex.Find(hash, func(id uint32) bool { return c.lanes[id-1].lane == l }); id != 0 {
		record := &c.lanes[id-1]
		c.groups[record.last-1].next, record.last = added, added
		return added
	}
	c.lanes = append(c.lanes, laneRecord{lane: l, first: added, last: added})
	c.laneIndex.Insert(hash, uint32(len(c.lanes)))
	return added
}

func (c *composer) join(group uint32, prefix rib.PrefixID, pathID uint32) {
	c.members = append(c.members, member{prefix: prefix, pathID: pathID})
	g, added := &c.groups[group-1], uint32(len(c.members))
	c.expect(g.lane.views, int(g.routeSize))
	if g.last == 0 {
		g.first = added
	} else {
		c.members[g.last-1].next = added
	}
	g.last = added
}

// Trim gives back the working memory of the largest batch so far.
func (t *Table) Trim() {
	if t.composer.empty() {
		t.composer = composer{attrs: t.composer.attrs, bytes: t.composer.bytes, sentBytes: t.composer.sentBytes}
	}
}

// ComposeAdjIn puts a change to a peer's Adj-RIB-In, made at the given microsecond,
// into the next batch.
func (t *Table) ComposeAdjIn(peer Slot, addPath bool, change rib.InChange, time int64) {
	list := &t.composer.inward[change.Family]
	start, perRoute := t.composer.sizes(change.Pre)
	if n := len(*list); n > 0 && (*list)[n-1].Pre == change.Pre {
		start = 0
	}
	t.composer.bytes += start + perRoute
	*list = append(*list, inward{change, time, peer, addPath})
}

// ComposeLocRIB puts a change to Loc-RIB into the next batch.
func (t *Table) ComposeLocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID) {
	t.composer.add(lane{views: locView, family: f, withdraw: attrs == 0}, attrs, prefix, 0)
}
