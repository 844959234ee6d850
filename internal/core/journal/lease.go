package journal

import "sync/atomic"

// A Lease counts the items in queues that refer to some pages. Their memory is used again
// only while it is zero. An item that is lost, such as with its connection, stays counted.
type Lease struct{ items atomic.Int32 }

// Lease returns nil unless the batch is a page.
func (b *Batch) Lease() *Lease {
	if b == nil {
		return nil
	}
	return b.lease
}

func (l *Lease) held() bool { return l != nil && l.items.Load() != 0 }

func (l *Lease) add(items int32) {
	if l != nil {
		l.items.Add(items)
	}
}

// A leaseholder is an item that can refer to a page.
type leaseholder interface{ Lease() *Lease }
