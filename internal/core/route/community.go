package route

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

// Community is an RFC 1997 community.
type Community uint32

// The well-known communities.
const (
	CommunityGracefulShutdown  Community = 0xFFFF0000 // RFC 8326
	CommunityLLGRStale         Community = 0xFFFF0006 // RFC 9494
	CommunityNoLLGR            Community = 0xFFFF0007 // RFC 9494
	CommunityBlackhole         Community = 0xFFFF029A // RFC 7999
	CommunityNoExport          Community = 0xFFFFFF01
	CommunityNoAdvertise       Community = 0xFFFFFF02
	CommunityNoExportSubconfed Community = 0xFFFFFF03
)

var communityNames = map[string]Community{
	"graceful-shutdown":   CommunityGracefulShutdown,
	"llgr-stale":          CommunityLLGRStale,
	"no-llgr":             CommunityNoLLGR,
	"blackhole":           CommunityBlackhole,
	"no-export":           CommunityNoExport,
	"no-advertise":        CommunityNoAdvertise,
	"no-export-subconfed": CommunityNoExportSubconfed,
}

// ParseCommunity reads "64500:1", or a well-known name such as "no-export".
func ParseCommunity(text string) (Community, error) {
	if c, ok := communityNames[text]; ok {
		return c, nil
	}
	var parts [2]uint32
	if !parseNumbers(text, 16, parts[:]) {
		return 0, fmt.Errorf("community %q: want two numbers up to 65535, as in 64500:1, or a name such as no-export", text)
	}
	return Community(parts[0]<<16 | parts[1]), nil
}

func (c Community) String() string { return fmt.Sprintf("%d:%d", uint16(c>>16), uint16(c)) }

// Communities is the value of COMMUNITIES.
type Communities []byte

// Len returns the number of communities.
func (l Communities) Len() int { return len(l) / 4 }

// At returns the community at index i.
func (l Communities) At(i int) Community { return Community(be.Uint32(l[4*i:])) }

// Contains reports whether c is in the list.
func (l Communities) Contains(c Community) bool { return containsUint32(l, uint32(c)) }

// LargeCommunity is an RFC 8092 large community.
type LargeCommunity struct {
	Global, Local1, Local2 uint32
}

// ParseLargeCommunity reads "64500:1:2".
func ParseLargeCommunity(text string) (LargeCommunity, error) {
	var parts [3]uint32
	if !parseNumbers(text, 32, parts[:]) {
		return LargeCommunity{}, fmt.Errorf("large community %q: want three numbers up to 4294967295, as in 64500:1:2", text)
	}
	return LargeCommunity{parts[0], parts[1], parts[2]}, nil
}

func (c LargeCommunity) String() string { return fmt.Sprintf("%d:%d:%d", c.Global, c.Local1, c.Local2) }

// LargeCommunities is the value of LARGE_COMMUNITY.
type LargeCommunities []byte

// Len returns the number of communities.
func (l LargeCommunities) Len() int { return len(l) / 12 }

// At returns the community at index i.
func (l LargeCommunities) At(i int) LargeCommunity {
	b := l[12*i:][:12]
	return LargeCommunity{be.Uint32(b), be.Uint32(b[4:]), be.Uint32(b[8:])}
}

// Contains reports whether c is in the list.
func (l LargeCommunities) Contains(c LargeCommunity) bool {
	for i := range l.Len() {
		if l.At(i) == c {
			return true
		}
	}
	return false
}

// mayRepeat is a quick test for the usual lists, which are short or sorted.
func (l LargeCommunities) mayRepeat() bool {
	const size, short = 12, 32
	if l.Len() > short {
		for at := size; at < len(l); at += size {
			if bytes.Compare(l[at-size:at], l[at:at+size]) >= 0 {
				return true
			}
		}
		return false
	}
	for i := 1; i < l.Len(); i++ {
		if l[:i*size].Contains(l.At(i)) {
			return true
		}
	}
	return false
}

// parseNumbers fills parts from exactly that many colon-separated numbers.
func parseNumbers(text string, bits int, parts []uint32) bool {
	fields := strings.SplitN(text, ":", len(parts))
	for i, field := range fields {
		n, err := strconv.ParseUint(field, 10, bits)
		if err != nil {
			return false
		}
		parts[i] = uint32(n)
	}
	return len(fields) == len(parts)
}

func appendCommunity(dst []byte, c Community) []byte { return be.AppendUint32(dst, uint32(c)) }

func appendLargeCommunity(dst []byte, c LargeCommunity) []byte {
	return be.AppendUint32(be.AppendUint32(be.AppendUint32(dst, c.Global), c.Local1), c.Local2)
}
