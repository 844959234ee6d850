// Package slab stores records under dense integer ids, and finds them by hash.
// Records without pointers cost the garbage collector nothing. It knows nothing
// of routes, and is not safe for concurrent use.
package slab

const (
	chunkBits = 12
	chunkSize = 1 << chunkBits
)

// A Slab holds records of one type. Id 0 is never handed out, so it can mean
// "none". Records never move: growing adds a chunk and copies nothing.
type Slab[T any] struct {
	chunks []*[chunkSize]T
	last   uint32
	free   []uint32
}

// At returns the record with an id below End.
func (s *Slab[T]) At(id uint32) *T {
	return &s.chunks[id>>chunkBits][id%chunkSize]
}

// New returns a zeroed record and its id.
func (s *Slab[T]) New() (uint32, *T) {
	if n := len(s.free); n > 0 {
		id := s.free[n-1]
		s.free = s.free[:n-1]
		return id, s.At(id)
	}
	s.last++
	if int(s.last>>chunkBits) == len(s.chunks) {
		s.chunks = append(s.chunks, (*[chunkSize]T)(written(make([]T, chunkSize))))
	}
	return s.last, s.At(s.last)
}

// written writes to new memory before anything reads it. A page that is read first
// costs two faults instead of one.
//
//go:noinline
func written[T any](fresh []T) []T {
	clear(fresh)
	return fresh
}

// Free zeroes a record and lets its id be used again. Freeing the last one
// gives back all memory but a chunk.
func (s *Slab[T]) Free(id uint32) {
	var zero T
	*s.At(id) = zero
	s.free = append(s.free, id)
	if s.Len() == 0 && len(s.chunks) > 1 {
		*s = Slab[T]{chunks: []*[chunkSize]T{s.chunks[0]}}
	}
}

// Len is the number of records in use.
func (s *Slab[T]) Len() int { return int(s.last) - len(s.free) }

// End is above every id in use.
func (s *Slab[T]) End() uint32 {
	if s.last == 0 {
		return 0
	}
	return s.last + 1
}
