package web

import (
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// aspaCounts divide a peer's adj-in-pre by ASPA state.
type aspaCounts struct {
	Valid   uint64 `json:"valid"`
	Unknown uint64 `json:"unknown"`
	Invalid uint64 `json:"invalid"`
}

// verified reports whether a peer's paths have an ASPA state.
func verified(now *snapshot, p *speaker.PeerStatus) bool {
	return len(now.caches) > 0 && p.Config.Type.External()
}

func aspaCountsOf(now *snapshot, p *speaker.PeerStatus) *aspaCounts {
	if !verified(now, p) {
		return nil
	}
	return &aspaCounts{p.ASPA[route.ASPAValid].Total(), p.ASPA[route.ASPAUnknown].Total(), p.ASPA[route.ASPAInvalid].Total()}
}

func aspaReason(f *speaker.ASPAFinding) string {
	if f == nil {
		return ""
	}
	return f.Procedure + ": " + f.Reason
}

func exposeASPA(e *exposition, p *speaker.PeerStatus, peer string) {
	m := e.metric("peer_aspa_routes", "Routes received from the peer, rejected ones included, by ASPA state.")
	for f := range p.Config.Families.All() {
		for _, state := range [...]route.ASPAState{route.ASPAValid, route.ASPAUnknown, route.ASPAInvalid} {
			m.add(p.ASPA[state][f], peer, label("family", f.String()), label("state", state.String()))
		}
	}
}
