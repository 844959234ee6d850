package journal

import (
	"slices"

	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/core/slab"
)

// A runKey is the changes that go to the same readers, and becomes a Run.
type runKey struct {
	since             rib.Stamp // zero: the time of the batch
	to                audienceID
	views             route.Views
	family            route.Family
	addPath, withdraw bool
}

func (key runKey) hash(attrs rib.AttrID) uint32 {
	h := (uint64(key.to)<<32 | uint64(attrs)) + uint64(key.views)<<56 + uint64(key.family)<<48
	h = (h ^ uint64(key.since.Micros())) * 0x9E3779B97F4A7C15
	return uint32(h>>32 ^ h>>11)
}

// The lists below refer to an element by its index plus one, so that 0 ends them.
type (
	runRecord struct {
		runKey
		first, last uint32 // groups
		section     section
	}
	// A group is the routes of a run that share their attributes.
	group struct {
		key         runKey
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

// An adjInChange is a change to an Adj-RIB-In.
type adjInChange struct {
	rib.InChange
	time    int64
	peer    Slot
	addPath bool
}

// A composer gathers changes and packs them into a Batch. Changes to Loc-RIB and Adj-RIB-Out
// are regrouped by attributes, which is safe as Pack comes between two changes to a route.
// Those to Adj-RIB-In may have several, so they keep their order.
type composer struct {
	runs                 []runRecord
	groups               []group
	members              []member
	runIndex, groupIndex slab.Index
	adjIn                [route.NumFamilies][]adjInChange

	rib       *rib.Table
	peers     *sessionSets
	audiences audiences
	forPage   bool          // runs keep the peers that have no session
	packed    []packedGroup // of the page

	// The expected size of all that has ever been gathered, and of its adj-out-post.
	bytes, sentBytes int

	packer       route.Packer
	routes       []route.NLRI
	draft        Batch
	to, twoOctet Peers // of the run being packed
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
	start = header + c.rib.Attrs.Size(attrs)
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
	return len(c.members) == 0 && !slices.ContainsFunc(c.adjIn[:], func(list []adjInChange) bool { return len(list) > 0 })
}

func (c *composer) add(key runKey, attrs rib.AttrID, prefix rib.PrefixID, pathID uint32) {
	c.join(c.group(key, attrs), prefix, pathID)
}

// group finds or makes a group, which lasts until the batch is composed.
func (c *composer) group(key runKey, attrs rib.AttrID) uint32 {
	hash := key.hash(attrs)
	if id := c.groupIndex.Find(hash, func(id uint32) bool { g := &c.groups[id-1]; return g.attrs == attrs && g.key == key }); id != 0 {
		return id
	}
	start, perRoute := c.sizes(attrs)
	c.expect(key.views, start)
	c.groups = append(c.groups, group{key: key, attrs: attrs, routeSize: uint32(perRoute)})
	added := uint32(len(c.groups))
	c.groupIndex.Insert(hash, added)

	hash = key.hash(0)
	if id := c.runIndex.Find(hash, func(id uint32) bool { return c.runs[id-1].runKey == key }); id != 0 {
		record := &c.runs[id-1]
		c.groups[record.last-1].next, record.last = added, added
		return added
	}
	c.runs = append(c.runs, runRecord{runKey: key, first: added, last: added})
	c.runIndex.Insert(hash, uint32(len(c.runs)))
	return added
}

func (c *composer) join(group uint32, prefix rib.PrefixID, pathID uint32) {
	c.members = append(c.members, member{prefix: prefix, pathID: pathID})
	g, added := &c.groups[group-1], uint32(len(c.members))
	c.expect(g.key.views, int(g.routeSize))
	if g.last == 0 {
		g.first = added
	} else {
		c.members[g.last-1].next = added
	}
	g.last = added
}

func (c *composer) addAdjIn(peer Slot, addPath bool, change rib.InChange, time int64) {
	list := &c.adjIn[change.Family]
	start, perRoute := c.sizes(change.Pre)
	if n := len(*list); n > 0 && (*list)[n-1].Pre == change.Pre {
		start = 0
	}
	c.bytes += start + perRoute
	*list = append(*list, adjInChange{change, time, peer, addPath})
}

func (c *composer) addLocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID, since rib.Stamp) {
	c.add(runKey{since: since, views: locView, family: f, withdraw: attrs == 0}, attrs, prefix, 0)
}

// work returns the work done so far by the tables, encoding included.
func (c *composer) work() int { return c.rib.Work() + c.bytes/bytesPerWork }
