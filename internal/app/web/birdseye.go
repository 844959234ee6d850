package web

import (
	"cmp"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// birdseyeMaxRoutes bounds a list, which IXP Manager puts on one page. It links only to
// lists that are shorter.
const birdseyeMaxRoutes = 10_000

// A birdseye serves the Bird's Eye API for one family, since a router in IXP Manager has one.
type birdseye struct {
	*site
	family route.Family
}

func (s *site) handleBirdseye(mux *router) {
	for f := range route.AllFamilies.All() {
		b, root := birdseye{s, f}, "GET /birdseye/"+birdChannels[f]
		mux.public(root+"/status", summary(s, b.status))
		mux.public(root+"/symbols", summary(s, b.symbols))
		mux.public(root+"/protocols/bgp", summary(s, b.protocols))
		mux.public(root+"/protocol/{name}", summary(s, b.protocol))
		mux.public(root+"/routes/lc-zwild/protocol/{name}/{global}/{function}", stream(s, b.routesWithCommunity))
		for kind, selector := range map[string]birdseyeSelector{"protocol": b.received, "table": b.table, "export": b.exported} {
			mux.public(root+"/routes/"+kind+"/{name}", b.list(selector))
			// IXP Manager escapes the prefix's slash, and a proxy may undo that.
			mux.public(root+"/route/{address}/"+kind+"/{name}", b.lookUp(selector))
			mux.public(root+"/route/{address}/{bits}/"+kind+"/{name}", b.lookUp(selector))
		}
	}
}

func (b birdseye) names() *birdseyeNames { return newBirdseyeNames(b.speaker.Config(), b.family) }

// masterTable is master4 or master6.
func (b birdseye) masterTable() string {
	return "master" + strings.TrimPrefix(birdChannels[b.family], "ipv")
}

func birdseyeTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05-07:00") }

// withoutMarkup is for text that IXP Manager puts into a page unescaped. Escaping would
// not do, because it escapes the same text in other places.
var withoutMarkup = strings.NewReplacer("<", "‹", ">", "›").Replace

type birdseyeAnswer struct {
	API       birdseyeAPI                  `json:"api"`
	Status    *birdseyeStatus              `json:"status,omitempty"`
	Symbols   *birdseyeSymbols             `json:"symbols,omitempty"`
	Protocol  *birdseyeProtocol            `json:"protocol,omitempty"`
	Protocols map[string]*birdseyeProtocol `json:"protocols,omitzero"`
}

type birdseyeAPI struct {
	Version   string `json:"version"`
	FromCache bool   `json:"from_cache"`
	MaxRoutes int    `json:"max_routes"`
}

func (b birdseye) newAnswer() *birdseyeAnswer {
	a := &birdseyeAnswer{}
	a.API.Version, a.API.MaxRoutes = b.Version, birdseyeMaxRoutes
	return a
}

type birdseyeStatus struct {
	Version      string     `json:"version"`
	RouterID     netip.Addr `json:"router_id"`
	Now          string     `json:"server_time"`
	LastReboot   string     `json:"last_reboot"`
	LastReconfig string     `json:"last_reconfig"`
	Message      string     `json:"message"`
}

func (b birdseye) status(_ *http.Request, now *snapshot) (*birdseyeAnswer, error) {
	a := b.newAnswer()
	a.Status = &birdseyeStatus{
		Version: "ribglass " + b.Version, RouterID: b.speaker.Config().RouterID, Message: cmp.Or(whyNotReady(now.Status), "running"),
		Now: birdseyeTime(time.Now()), LastReboot: birdseyeTime(now.Started), LastReconfig: birdseyeTime(cmp.Or(now.revision.Time, now.Started)),
	}
	return a, nil
}

type birdseyeSymbols struct {
	Protocols []string `json:"protocol"`
	Tables    []string `json:"routing table"`
}

func (b birdseye) symbols(*http.Request, *snapshot) (*birdseyeAnswer, error) {
	a, names := b.newAnswer(), b.names()
	a.Symbols = &birdseyeSymbols{Protocols: []string{}, Tables: []string{b.masterTable()}}
	for _, p := range names.peers {
		a.Symbols.Protocols = append(a.Symbols.Protocols, protocolPrefix+names.of[p.Address])
		a.Symbols.Tables = append(a.Symbols.Tables, tablePrefix+names.of[p.Address])
	}
	return a, nil
}

type birdseyeProtocol struct {
	Name             string      `json:"protocol"`
	Kind             string      `json:"bird_protocol"`
	Table            string      `json:"table"`
	State            string      `json:"state"`
	StateChanged     string      `json:"state_changed"`
	BGPState         string      `json:"bgp_state"`
	Connection       string      `json:"connection"`
	Description      string      `json:"description"`
	ShortDescription string      `json:"description_short"`
	Address          netip.Addr  `json:"neighbor_address"`
	ASN              uint32      `json:"neighbor_as"`
	Routes           aliceCounts `json:"routes"`
	Limit            int         `json:"import_limit,omitempty"`
	LimitAction      string      `json:"limit_action,omitempty"`
	Counted          uint64      `json:"route_limit_at"`

	RouterID     netip.Addr `json:"neighbor_id,omitzero"`
	LocalAddress netip.Addr `json:"source_address,omitzero"`
	HoldTime     int        `json:"hold_timer,omitempty"`
	Keepalive    int        `json:"keepalive,omitempty"`
}

func (b birdseye) protocols(r *http.Request, now *snapshot) (*birdseyeAnswer, error) {
	a, names := b.newAnswer(), b.names()
	a.Protocols = make(map[string]*birdseyeProtocol, len(names.peers))
	for i := range now.peers {
		if name := names.of[now.peers[i].Config.Address]; name != "" {
			a.Protocols[protocolPrefix+name] = b.describe(accessOf(r), now, &now.peers[i], name)
		}
	}
	return a, nil
}

func (b birdseye) protocol(r *http.Request, now *snapshot) (*birdseyeAnswer, error) {
	a, names := b.newAnswer(), b.names()
	p, err := names.findOne(protocolPrefix, r.PathValue("name"))
	if err != nil {
		return nil, err
	}
	for i := range now.peers {
		if now.peers[i].Config.Address == p.Address {
			a.Protocol = b.describe(accessOf(r), now, &now.peers[i], names.of[p.Address])
			return a, nil
		}
	}
	return nil, &failure{http.StatusServiceUnavailable, "the peer has just been added; try again in a moment"}
}

var birdBGPStates = map[string]string{
	"idle": "Idle", "connect": "Connect", "active": "Active",
	"open-sent": "OpenSent", "open-confirm": "OpenConfirm", "established": "Established",
}

func (b birdseye) describe(a *access, now *snapshot, peer *speaker.PeerStatus, name string) *birdseyeProtocol {
	member := withoutMarkup(memberOf(peer.Config).Name())
	p := &birdseyeProtocol{
		Name: protocolPrefix + name, Kind: "BGP", Table: tablePrefix + name, Address: peer.Config.Address, ASN: peer.Config.ASN,
		State: birdState(peer), StateChanged: birdseyeTime(cmp.Or(peer.Since, now.Started)), BGPState: birdBGPStates[peer.State],
		Description: "AS" + decimal(peer.Config.ASN) + " - " + member, ShortDescription: member,
	}
	// IXP Manager's BIRD imports the rejected routes too, and only marks them.
	p.Routes.Imported, p.Routes.Filtered = peer.Routes[route.AdjInPre][b.family], peer.ImportRejected[b.family]
	p.Routes.Exported, p.Routes.Preferred = peer.Routes[route.AdjOutPost][b.family], peer.Routes[route.LocRIB][b.family]
	if p.Limit, p.Counted = nearestLimit(peer, b.family); p.Limit > 0 {
		p.LimitAction = birdLimitAction(peer.Config.MaxPrefixes)
	}
	p.Connection = p.BGPState
	if s := peer.Session; s != nil {
		p.RouterID, p.LocalAddress, p.HoldTime = s.RouterID, s.Local.Addr(), int(s.HoldTime/time.Second)
		p.Keepalive = p.HoldTime / 3
	} else if peer.LastError != "" && !a.public { // IXP Manager needs the field, so it is public
		p.Connection += ": " + withoutMarkup(peer.LastError)
	}
	return p
}

// nearestLimit returns the fullest of a peer's prefix limits, or 0, and what counts against it.
func nearestLimit(peer *speaker.PeerStatus, f route.Family) (limit int, counted uint64) {
	m, accepted, received := cmp.Or(peer.Config.MaxPrefixes, &config.MaxPrefixes{}), peer.Routes[route.AdjInPost], peer.Routes[route.AdjInPre]
	if m.CountRejected {
		accepted = received
	}
	counted = received[f]
	consider := func(other int, n uint64) {
		if other > 0 && (limit == 0 || n*uint64(limit) > counted*uint64(other)) {
			limit, counted = other, n
		}
	}
	consider(m.Families[f], accepted[f])
	consider(m.Limit, accepted.Total())
	consider(m.Received, received.Total())
	return limit, counted
}

func birdLimitAction(m *config.MaxPrefixes) string {
	switch {
	case m.Action == config.LimitWarn:
		return "warn"
	case m.Action == config.LimitDiscard:
		return "block"
	case m.Restart > 0:
		return "restart"
	}
	return "disable"
}
