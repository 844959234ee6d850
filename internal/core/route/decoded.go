package route

import (
	"encoding/hex"
	"net/netip"
)

// Decoded is an Attrs spelled out for display. It leaves nothing out but the
// Partial flag of the attributes that have a field of their own.
type Decoded struct {
	NextHop          netip.Addr     `json:"next_hop"`
	LinkLocal        netip.Addr     `json:"link_local,omitzero"`
	Origin           string         `json:"origin"`
	ASPath           string         `json:"as_path"`
	MED              *uint32        `json:"med,omitempty"`
	LocalPref        *uint32        `json:"local_pref,omitempty"`
	AtomicAggregate  bool           `json:"atomic_aggregate,omitempty"`
	Aggregator       *Aggregator    `json:"aggregator,omitempty"`
	Communities      []string       `json:"communities,omitempty"`
	ExtCommunities   []string       `json:"ext_communities,omitempty"`
	LargeCommunities []string       `json:"large_communities,omitempty"`
	OriginatorID     string         `json:"originator_id,omitempty"`
	ClusterList      []string       `json:"cluster_list,omitempty"`
	OTC              *uint32        `json:"otc,omitempty"`
	Other            []RawAttribute `json:"other,omitempty"`
}

// Aggregator is the value of AGGREGATOR.
type Aggregator struct {
	ASN     uint32     `json:"asn"`
	Address netip.Addr `json:"address"`
}

// RawAttribute is an attribute that Decoded has no field for.
type RawAttribute struct {
	Flags uint8  `json:"flags"`
	Type  uint8  `json:"type"`
	Value string `json:"value"` // hexadecimal
}

var originNames = []string{OriginIGP: "igp", OriginEGP: "egp", OriginIncomplete: "incomplete"}

// Decode spells a out. The result shares no memory with it.
func (a Attrs) Decode() Decoded {
	d := Decoded{NextHop: a.NextHop(), LinkLocal: a.LinkLocal()}
	for attr := range a.All() {
		switch value := attr.Value; attr.Type {
		case AttrOrigin:
			d.Origin = originNames[value[0]]
		case AttrASPath:
			d.ASPath = ASPath(value).String()
		case AttrMED:
			d.MED = new(be.Uint32(value))
		case AttrLocalPref:
			d.LocalPref = new(be.Uint32(value))
		case AttrAtomicAggregate:
			d.AtomicAggregate = true
		case AttrAggregator:
			d.Aggregator = &Aggregator{be.Uint32(value), netip.AddrFrom4([4]byte(value[4:]))}
		case AttrCommunities:
			d.Communities = texts(Communities(value), Community.String)
		case AttrExtCommunities:
			d.ExtCommunities = texts(ExtCommunities(value), ExtCommunity.String)
		case AttrLargeCommunities:
			d.LargeCommunities = texts(LargeCommunities(value), LargeCommunity.String)
		case AttrClusterList:
			d.ClusterList = texts(ClusterList(value), formatID)
		case AttrOriginatorID:
			d.OriginatorID = formatID(be.Uint32(value))
		case AttrOTC:
			d.OTC = new(be.Uint32(value))
		default:
			d.Other = append(d.Other, RawAttribute{uint8(attr.Flags), uint8(attr.Type), hex.EncodeToString(value)})
		}
	}
	return d
}

// list is a view of an attribute that holds items of one size.
type list[Item any] interface {
	Len() int
	At(i int) Item
}

func texts[Item any](items list[Item], format func(Item) string) []string {
	out := make([]string, items.Len())
	for i := range out {
		out[i] = format(items.At(i))
	}
	return out
}
