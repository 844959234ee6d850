package rib

import (
	"encoding/binary"
	"math/bits"

	"github.com/ribglass/ribglass/internal/core/route"
)

// A PrefixID names a prefix. Ids are dense, so a bitmap can hold a set of them.
// An id outlives its last path until Release, as a slow reader may still need a
// withdrawal for it.
type PrefixID uint32

type prefixFlags uint8

const (
	inUse        prefixFlags = 1 << iota
	touched                  // waits for Decide
	revised                  // Revise has run since it was touched
	retired                  // on a list of ids to release
	retiredAgain             // had paths again since it was put on that list
	decided                  // since ForgetDecided
)

type prefixRecord struct {
	prefix route.Prefix
	flags  prefixFlags
	weight uint8  // the expected work of exporting it, in weightUnit
	first  PathID // accepted paths in order of preference, MED aside; then the others
	best   PathID
	locRIB AttrID
}

func (t *Table) record(id PrefixID) *prefixRecord { return t.prefixes.At(uint32(id)) }

// Prefix returns the prefix of an id, and whether the id is in use.
func (t *Table) Prefix(id PrefixID) (route.Prefix, bool) {
	if id >= t.End() {
		return route.Prefix{}, false
	}
	record := t.record(id)
	return record.prefix, record.flags&inUse != 0
}

// PrefixInUse is Prefix for an id that is known to be in use. It saves a copy on the hot path.
func (t *Table) PrefixInUse(id PrefixID) *route.Prefix { return &t.record(id).prefix }

// LocRIB returns the attributes of a prefix's best path, or 0.
func (t *Table) LocRIB(id PrefixID) AttrID { return t.record(id).locRIB }

// End is above every prefix id in use.
func (t *Table) End() PrefixID { return PrefixID(t.prefixes.End()) }

// Lookup returns the id of a prefix, or 0.
func (t *Table) Lookup(p route.Prefix) PrefixID { return t.find(&p, t.hash(&p)) }

// hash is keyed, so that a peer cannot choose prefixes that collide.
func (t *Table) hash(p *route.Prefix) uint32 {
	hi, lo := bits.Mul64(binary.LittleEndian.Uint64(p.Addr[:8])^t.key[0], binary.LittleEndian.Uint64(p.Addr[8:])^t.key[1])
	hi, lo = bits.Mul64(hi^t.key[2]^uint64(p.Bits)^uint64(p.Family)<<8, lo^t.key[3])
	return uint32(hi ^ lo)
}

func (t *Table) find(p *route.Prefix, hash uint32) PrefixID {
	return PrefixID(t.index.Find(hash, func(id uint32) bool { return t.prefixes.At(id).prefix == *p }))
}

func (t *Table) internPrefix(p *route.Prefix) PrefixID {
	hash := t.hash(p)
	if id := t.find(p, hash); id != 0 {
		return id
	}
	id, record := t.prefixes.New()
	record.prefix, record.flags = *p, inUse
	t.index.Insert(hash, id)
	return PrefixID(id)
}

// Touch has a prefix decided and exported again in this batch.
func (t *Table) Touch(id PrefixID) {
	if record := t.record(id); record.flags&(touched|inUse) == inUse {
		record.flags |= touched
		t.touched = append(t.touched, id)
		t.meter.expected += routeWork + int(record.weight)*weightUnit
		t.redeciding = t.redeciding || record.flags&decided != 0
	}
}

// Touched is the number of prefixes that wait for Decide.
func (t *Table) Touched() int { return len(t.touched) }

func (t *Table) retire(id PrefixID, record *prefixRecord) {
	if record.flags&retired != 0 {
		record.flags |= retiredAgain
		return
	}
	record.flags |= retired
	t.retired = append(t.retired, id)
}

// Retired is the number of ids that TakeRetired would return.
func (t *Table) Retired() int { return len(t.retired) }

// TakeRetired returns the ids that have lost their last path since the last call.
// The caller passes them to Release once no reader can need them.
func (t *Table) TakeRetired() []PrefixID {
	ids := t.retired
	t.retired = nil
	return ids
}

// Release frees retired ids, except those that have been used since. It is called
// between batches.
func (t *Table) Release(ids []PrefixID) {
	for _, id := range ids {
		record := t.record(id)
		again := record.flags&retiredAgain != 0
		record.flags &^= retired | retiredAgain
		switch {
		case record.first != 0:
		case again:
			t.retire(id, record)
		default:
			t.index.Delete(t.hash(&record.prefix), uint32(id))
			t.prefixes.Free(uint32(id))
		}
	}
}
