//go:build linux

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
)

const minCommunities, maxCommunities = 10, 20

// communities are the values of COMMUNITIES and LARGE_COMMUNITY.
type communities struct{ standard, large []byte }

func (c communities) equal(other communities) bool {
	return bytes.Equal(c.standard, other.standard) && bytes.Equal(c.large, other.large)
}

func (c communities) String() string { return fmt.Sprintf("[%x] [%x]", c.standard, c.large) }

// A community has two fields, or three if it is a large one.
type community []uint32

// encodeCommunities sorts them, as some servers would.
func encodeCommunities(all []community) (c communities) {
	for _, fields := range slices.SortedFunc(slices.Values(all), slices.Compare) {
		if len(fields) == 2 {
			c.standard = be.AppendUint32(c.standard, fields[0]<<16|fields[1])
			continue
		}
		for _, field := range fields {
			c.large = be.AppendUint32(c.large, field)
		}
	}
	return c
}

func (l *load) addCommunities(random *rand.Rand, o *offer) {
	var control []community
	if l.Control && random.IntN(3) == 0 {
		control = l.steer(random, o)
	}
	count, asn := 1, clientAS(int(o.client))
	if !l.Plain {
		count = minCommunities + random.IntN(maxCommunities-minCommunities+1) - len(control) - 1
	}
	passed := []community{{tagAS, uint32(o.refuser)}}
	for i, value := range distinct(count, func() int { return random.IntN(100) }) {
		if i%4 == 3 {
			passed = append(passed, community{asn, 1, uint32(value)})
		} else {
			passed = append(passed, community{asn, uint32(value)})
		}
	}
	o.exported, o.announced = encodeCommunities(passed), encodeCommunities(append(passed, control...))
}

// steer keeps the offer from a few clients, or from all but a few, and returns the control
// communities that say so. A quarter of the steered offers use the large forms.
func (l *load) steer(random *rand.Rand, o *offer) (control []community) {
	o.named = distinct(1+random.IntN(3), func() int { return random.IntN(l.Clients) })
	o.onlyNamed = random.IntN(10) == 0
	toNobody, deny, allow := community{0, serverAS}, community{0}, community{serverAS}
	if random.IntN(4) == 0 {
		toNobody, deny, allow = community{serverAS, 0, 0}, community{serverAS, 0}, community{serverAS, 1}
	}
	action := deny
	if o.onlyNamed {
		control, action = append(control, toNobody), allow
	}
	for _, target := range o.named {
		control = append(control, slices.Concat(action, community{clientAS(target)}))
	}
	return control
}

// steeredTo says whether the offer's control communities let the client have it.
func (o *offer) steeredTo(client int) bool { return slices.Contains(o.named, client) == o.onlyNamed }
