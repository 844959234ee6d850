package journal

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
)

// AdjIn records a change to a peer's Adj-RIB-In, made at the given microsecond.
func (j *Journal) AdjIn(peer Slot, addPath bool, change rib.InChange, time int64) {
	j.composer.addAdjIn(peer, addPath, change, time)
}

// LocRIB records a change to Loc-RIB. Attributes 0 are a withdrawal.
func (j *Journal) LocRIB(prefix rib.PrefixID, f route.Family, attrs rib.AttrID) {
	j.composer.addLocRIB(prefix, f, attrs, rib.Stamp{})
}

// An OutChange is a change to Adj-RIB-Out that many prefixes can share.
type OutChange struct {
	OutRoute // with attributes 0 for a withdrawal
	Views    route.Views
	Family   route.Family
	// First says that its peers had no route for it to replace.
	First bool
}

// A PreparedChange is an OutChange that is ready for prefixes. It lasts until Packs changes.
type PreparedChange struct {
	group, pathID uint32
	mark          rib.PrefixID
}

// Prepare does the part of recording a change that is the same for every prefix.
func (j *Journal) Prepare(c *OutChange) PreparedChange {
	key := runKey{to: j.composer.audiences.intern(c.To), views: c.Views, family: c.Family, addPath: c.AddPath, withdraw: c.Attrs == 0}
	prepared := PreparedChange{group: j.composer.group(key, c.Attrs), pathID: c.PathID}
	if c.First {
		prepared.mark = firstSent
	}
	return prepared
}

// AdjOut records a change for one prefix.
func (j *Journal) AdjOut(prefix rib.PrefixID, c PreparedChange) {
	j.composer.join(c.group, prefix|c.mark, c.pathID)
}

// Pack encodes the changes so far, made at the given microsecond, so that they come before
// all later ones in the batch. It must be called before a prefix is decided a second time.
func (j *Journal) Pack(time int64) {
	j.packs++
	j.composer.packAll(time, j.peers.live.Len()/2)
}

// Packs counts the times that the recorded changes have been encoded.
func (j *Journal) Packs() uint64 { return j.packs }

// Work returns the work done so far by the tables, encoding included.
func (j *Journal) Work() int { return j.composer.work() }

// SentBytes estimates all the UPDATEs recorded so far for adj-out-post. Each counts once,
// however many peers it goes to.
func (j *Journal) SentBytes() int { return j.composer.sentBytes }

// Trim gives back the working memory of the largest batch so far.
func (j *Journal) Trim() {
	if c := &j.composer; c.empty() {
		*c = composer{rib: c.rib, peers: c.peers, bytes: c.bytes, sentBytes: c.sentBytes}
	}
}
