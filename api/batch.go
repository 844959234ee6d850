package api

import "github.com/ribglass/ribglass/internal/core/route"

// batchSize is the approximate size in bytes of one message of a stream. A reader that has
// stopped holds no more memory than this, besides gRPC's own window.
const batchSize = 64 << 10

// A batch gathers items into messages.
type batch[T any] struct {
	send  func([]T) error
	items []T
	size  int
}

// add takes an item with the attributes that make up most of its size.
func (b *batch[T]) add(item T, attrs route.Attrs) error {
	b.items = append(b.items, item)
	b.size += 100 + 3*len(attrs)
	if b.size < batchSize {
		return nil
	}
	return b.flush()
}

func (b *batch[T]) flush() error {
	if len(b.items) == 0 {
		return nil
	}
	items := b.items
	b.items, b.size = nil, 0
	return b.send(items)
}
