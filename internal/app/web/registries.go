package web

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ribglass/ribglass/internal/registry/keeper"
)

// listedProblems is how many members' problems the overview names.
const listedProblems = 5

// registriesRow gives no reasons: they name files and servers, and a looking glass may be public.
type registriesRow struct {
	IRR           *sourceRow   `json:"irr,omitempty"`
	PeeringDB     *sourceRow   `json:"peeringdb,omitempty"`
	RefreshFailed bool         `json:"refresh_failed"`
	Problems      []problemRow `json:"problems"`
}

type sourceRow struct {
	Sets    int       `json:"sets,omitempty"`
	Failing int       `json:"failing"`
	Fetched time.Time `json:"fetched,omitzero"` // of the oldest data
}

type problemRow struct {
	Peer   member        `json:"peer"`
	Set    string        `json:"set"`
	Effect keeper.Effect `json:"effect"`
}

// Listed returns the problems that the page shows: the worst, once for all sessions of a member.
func (r *registriesRow) Listed() (rows []problemRow) {
	for _, p := range r.Problems {
		if len(rows) < listedProblems && !slices.ContainsFunc(rows, func(q problemRow) bool { return q.Peer.ASN == p.Peer.ASN && q.Set == p.Set }) {
			rows = append(rows, p)
		}
	}
	return rows
}

func registriesOf(r *keeper.Report) *registriesRow {
	if !r.InUse() {
		return nil
	}
	row := &registriesRow{RefreshFailed: r.Failure != "", Problems: []problemRow{}}
	if len(r.IRR) > 0 {
		row.IRR = &sourceRow{Sets: len(r.IRR)}
		row.IRR.Fetched, row.IRR.Failing = r.OldestIRR()
	}
	if p := r.PeeringDB; p != nil {
		row.PeeringDB = &sourceRow{Fetched: p.Fetched, Failing: int(boolValue(p.Error != ""))}
	}
	for _, p := range r.Problems {
		row.Problems = append(row.Problems, problemRow{memberOf(p.Peer), p.Set, p.Effect})
	}
	return row
}

func problemsOf(r *keeper.Report, peer netip.Addr) (rows []problemRow) {
	for _, p := range r.Problems {
		if p.Peer.Address == peer {
			rows = append(rows, problemRow{memberOf(p.Peer), p.Set, p.Effect})
		}
	}
	return rows
}

func exposeRegistries(e *exposition, now *snapshot) {
	r := now.registries
	age := e.metric("registry_data_age_seconds", "The time since the data in force was fetched, or its file was written.")
	failing := e.metric("registry_data_failing", "1 while the source has no data, or its last refresh has failed.")
	expose := func(kind string, s keeper.Source) {
		source, name := label("source", kind), ""
		if s.Name != "" {
			name = label("name", s.Name)
		}
		if !s.Fetched.IsZero() {
			age.add(uint64(max(now.taken.Sub(s.Fetched), 0)/time.Second), source, name)
		}
		if kind != "file" {
			failing.add(boolValue(s.Error != ""), source, name)
		}
	}
	for _, s := range r.IRR {
		expose("irr", s)
	}
	if r.PeeringDB != nil {
		expose("peeringdb", *r.PeeringDB)
	}
	for _, s := range r.Files {
		expose("file", s)
	}
	e.metric("registry_refresh_failed", "1 while no IRR data can be fetched, or fresh data is not applied.").add(boolValue(r.Failure != ""))
	problems := e.metric("peer_irr_problem", "1 for each of a member's sets whose data is missing or out of date.")
	for _, p := range r.Problems {
		problems.add(1, label("peer", p.Peer.Address.String()), label("asn", decimal(p.Peer.ASN)), label("set", p.Set), label("effect", string(p.Effect)))
	}
}
