package web

import (
	"cmp"
	"encoding/hex"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// Alice-LG ignores the HTTP status, and reads a JSON object without routes as an empty
// table. So errors here are plain text, and a listing that fails half-way aborts the
// connection.

const aliceTTL = 30 * time.Second // for which Alice-LG may keep an answer

// aliceTables are BIRD's names for its main tables.
var aliceTables = map[string]route.Families{
	"master":  route.AllFamilies,
	"master4": route.Families(0).With(route.IPv4),
	"master6": route.Families(0).With(route.IPv6),
}

func (s *site) handleAlice(mux *router) {
	mux.public("GET /alice/status", s.aliceSummary(s.aliceStatus))
	mux.public("GET /alice/protocols", s.aliceSummary(aliceProtocols))
	mux.public("GET /alice/protocols/bgp", s.aliceSummary(aliceProtocols))
	mux.public("GET /alice/protocols/short", s.aliceSummary(aliceProtocols))
	for path, q := range map[string]speaker.Query{
		"protocol/{id}":          {View: route.AdjInPost},
		"filtered/{id}":          {View: route.AdjInPre, Rejected: true},
		"noexport/{id}":          {View: route.AdjOutPre, Rejected: true},
		"table/{table}":          {View: route.AdjInPost},
		"table/{table}/filtered": {View: route.AdjInPre, Rejected: true},
	} {
		mux.public("GET /alice/routes/"+path, s.aliceListing(q))
	}
}

// aliceTime formats a time. alice.conf must name the same layout.
func aliceTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// protocolID names a peer by its address, without the dots and colons that Alice-LG's
// links cannot carry.
func protocolID(address netip.Addr) string {
	if address.Is4() {
		return "peer4_" + strings.ReplaceAll(address.String(), ".", "_")
	}
	id := "peer6_" + strings.ReplaceAll(address.WithZone("").String(), ":", "_")
	if zone := address.Zone(); zone != "" {
		id += "_z" + hex.EncodeToString([]byte(zone))
	}
	return id
}

type aliceAnswer struct {
	API       aliceAPI                 `json:"api"`
	TTL       string                   `json:"ttl"`
	Status    *aliceStatus             `json:"status,omitempty"`
	Protocols map[string]aliceProtocol `json:"protocols,omitzero"`
}

type aliceAPI struct {
	Version     string     `json:"Version"`
	FromCache   bool       `json:"result_from_cache"`
	CacheStatus aliceCache `json:"cache_status"`
}

type aliceCache struct {
	CachedAt aliceDate `json:"cached_at"`
}

type aliceDate struct {
	Date string `json:"date"`
}

func (s *site) newAliceAnswer(taken time.Time) *aliceAnswer {
	a := &aliceAnswer{TTL: aliceTime(taken.Add(aliceTTL))}
	a.API.Version, a.API.CacheStatus.CachedAt.Date = s.Version, aliceTime(taken)
	return a
}

type aliceStatus struct {
	Now          string     `json:"current_server"`
	LastReboot   string     `json:"last_reboot"`
	LastReconfig string     `json:"last_reconfig"`
	Version      string     `json:"version"`
	Message      string     `json:"message"`
	RouterID     netip.Addr `json:"router_id"`
}

type aliceProtocol struct {
	Kind         string                  `json:"bird_protocol"`
	Address      netip.Addr              `json:"neighbor_address"`
	ASN          uint32                  `json:"neighbor_as"`
	Description  string                  `json:"description"`
	State        string                  `json:"state"`
	StateChanged string                  `json:"state_changed"`
	Since        string                  `json:"since"`
	LastError    string                  `json:"last_error"`
	Routes       aliceCounts             `json:"routes"`
	Channels     map[string]aliceChannel `json:"channels"`
}

// An aliceChannel is one address family of a session.
type aliceChannel struct {
	Routes aliceCounts `json:"routes_count"`
}

type aliceCounts struct {
	Imported  uint64 `json:"imported"`
	Filtered  uint64 `json:"filtered"`
	Exported  uint64 `json:"exported"`
	Preferred uint64 `json:"preferred"`
}

func aliceCountsOf(peer *speaker.PeerStatus, count func(speaker.Counts) uint64) aliceCounts {
	return aliceCounts{
		Imported: count(peer.Routes[route.AdjInPost]), Filtered: count(peer.ImportRejected),
		Exported: count(peer.Routes[route.AdjOutPost]), Preferred: count(peer.Routes[route.LocRIB]),
	}
}

func (s *site) aliceSummary(fill func(*snapshot, *aliceAnswer)) http.HandlerFunc {
	return summary(s, func(_ *http.Request, now *snapshot) (*aliceAnswer, error) {
		a := s.newAliceAnswer(now.taken)
		fill(now, a)
		return a, nil
	})
}

func (s *site) aliceStatus(now *snapshot, a *aliceAnswer) {
	a.Status = &aliceStatus{
		Now: aliceTime(time.Now()), LastReboot: aliceTime(now.Started), LastReconfig: aliceTime(cmp.Or(now.revision.Time, now.Started)),
		Version: "ribglass " + s.Version, Message: cmp.Or(whyNotReady(now.Status), "running"), RouterID: s.speaker.Config().RouterID,
	}
}

func aliceProtocols(now *snapshot, a *aliceAnswer) {
	a.Protocols = make(map[string]aliceProtocol, len(now.peers))
	for i := range now.peers {
		peer := &now.peers[i]
		since := aliceTime(cmp.Or(peer.Since, now.Started))
		p := aliceProtocol{
			Kind: "BGP", Address: peer.Config.Address, ASN: peer.Config.ASN, Description: memberOf(peer.Config).Name(),
			State: birdState(peer), StateChanged: since, Since: since,
			Routes: aliceCountsOf(peer, speaker.Counts.Total), Channels: map[string]aliceChannel{},
		}
		if peer.Session == nil {
			p.LastError = peer.LastError
		}
		for f := range peer.Config.Families.All() {
			p.Channels[birdChannels[f]] = aliceChannel{aliceCountsOf(peer, func(c speaker.Counts) uint64 { return c[f] })}
		}
		a.Protocols[protocolID(p.Address)] = p
	}
}
