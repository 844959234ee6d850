package config

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

const maxShards = 64

// A Shard is one of Count shares of the peers, numbered from 1. The zero value is all peers.
type Shard struct{ Number, Count int }

// String returns the form "2/4", or nothing for the zero value.
func (s Shard) String() string {
	if s.Count == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%d", s.Number, s.Count)
}

// Has reports whether a peer is in the share. The share with the highest hash takes it, so
// only its address decides, and one more share moves no peer between the others. Collectors'
// stores depend on this division: it must be the same in every release.
func (s Shard) Has(peer netip.Addr) bool {
	address := peer.As16()
	score := func(number int) []byte {
		sum := sha256.Sum256(append(address[:], byte(number)))
		return sum[:]
	}
	for other := 1; other <= s.Count; other++ {
		if bytes.Compare(score(other), score(s.Number)) > 0 {
			return false
		}
	}
	return true
}

var shard = scalar(stringSchema, func(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	number, _ := strconv.Atoi(strings.TrimSpace(before))
	count, _ := strconv.Atoi(strings.TrimSpace(after))
	if number < 1 || number > count || count > maxShards {
		return Shard{}, invalid(text, fmt.Sprintf("a shard: want a form such as 2/4, counted from 1, of at most %d", maxShards))
	}
	return Shard{number, count}, nil
})
