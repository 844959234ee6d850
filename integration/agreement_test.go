package integration

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

const (
	ipv4 = "ipv4-unicast"
	ipv6 = "ipv6-unicast"
)

var (
	families  = []string{ipv4, ipv6} // in the order of Lab.Addresses
	peerViews = []string{witness.AdjInPre, witness.AdjInPost, witness.AdjOutPre, witness.AdjOutPost}
)

// A snapshot is what the witness and the members' routers say.
type snapshot struct {
	*witness.Stream
	lab    *lab.Lab
	tables map[lab.Node][]witness.Route
}

// view gives a member's routes at the witness, both sessions together.
func (s snapshot) view(member lab.Node, view string) (routes []witness.Route) {
	for _, address := range s.lab.Addresses(member) {
		if peer := s.Peers[address]; peer != nil {
			routes = slices.AppendSeq(routes, maps.Values(peer.Views[view]))
		}
	}
	return routes
}

func (s snapshot) locRIB() []witness.Route {
	return slices.Collect(maps.Values(s.Peers[witness.LocRIB].Views[witness.LocRIB]))
}

// watch polls the witness until check passes. A fault in the stream fails at once.
func (x exchange) watch(check func(snapshot) error) (s snapshot) {
	x.Helper()
	x.eventually(func() error {
		stream, err := x.Witnessed()
		if err != nil {
			return err
		}
		if len(stream.Faults) > 0 {
			x.Fatalf("the witness found faults:\n%s", strings.Join(stream.Faults, "\n"))
		}
		if stream.Peers[witness.LocRIB] == nil {
			return errors.New("no Peer Up for the Loc-RIB")
		}
		s = snapshot{stream, x.Lab, map[lab.Node][]witness.Route{}}
		return check(s)
	})
	return s
}

// settle waits until the lab is as it is after a start, and all accounts of it agree.
func (x exchange) settle() snapshot {
	x.Helper()
	return x.agreeOnce(x.usualRoutesSent)
}

// agreeOnce waits until the witness meets the condition while every session is
// up, every gauge equals a count of its view, and the members, the API and
// every preset's stream agree with it.
func (x exchange) agreeOnce(condition func(snapshot) error) snapshot {
	x.Helper()
	var read time.Time // between the members' answers and the API's
	noteTime := func(snapshot) error { read = time.Now(); return nil }
	*x.agreed = x.watch(func(s snapshot) error {
		for _, check := range []func(snapshot) error{x.allDumped, x.allReceived, condition, x.gaugesCountViews, x.membersAgree, noteTime, x.apiAgrees, x.presetsAgree} {
			if err := check(s); err != nil {
				return err
			}
		}
		return nil
	})
	x.remember(read, x.agreed.tables)
	return *x.agreed
}

func (x exchange) allDumped(s snapshot) error {
	for i, family := range families {
		if !s.Peers[witness.LocRIB].EndOfRIB[witness.LocRIB+" "+family] {
			return fmt.Errorf("no End-of-RIB for the Loc-RIB's %s", family)
		}
		for _, member := range lab.Members {
			peer := s.Peers[x.Addresses(member)[i]]
			if peer == nil || !peer.Up {
				return fmt.Errorf("%s's %s session is not up", member.Name, family)
			}
			for _, view := range peerViews {
				if !peer.EndOfRIB[view+" "+family] {
					return fmt.Errorf("no End-of-RIB for %s's %s %s", member.Name, family, view)
				}
			}
		}
	}
	return nil
}

// allReceived checks that the tests' own routes have arrived, and have been validated.
func (x exchange) allReceived(s snapshot) error {
	for sender, routes := range caseRoutes() {
		received := s.view(sender, witness.AdjInPre)
		for _, r := range routes {
			if find(received, r.Prefix) == nil {
				return fmt.Errorf("%s from %s is not in adj-in-pre", r.Prefix, sender.Name)
			}
		}
	}
	if s.Peers[x.V4(lab.FRR)].Stats["36 "+ipv4] == 0 {
		return errors.New("no route of FRR's is RPKI-valid")
	}
	return nil
}

func (x exchange) gaugesCountViews(s snapshot) error {
	for i, family := range families {
		for _, member := range lab.Members {
			address := x.Addresses(member)[i]
			count := func(view string) int { return len(s.Peers[address].Views[view]) }
			in, kept, offered, sent := count(witness.AdjInPre), count(witness.AdjInPost), count(witness.AdjOutPre), count(witness.AdjOutPost)
			if err := s.gauges(address, map[string]int{
				"7": in, "18": in, "9 " + family: in, "19 " + family: in,
				"20": kept, "21 " + family: kept, "22 " + family: in - kept, "23 " + family: kept,
				"14": offered, "16 " + family: offered, "15": sent, "17 " + family: sent,
				"38 " + family: offered - sent - s.offeredViaItself(address), // in this lab no runner-up stands in for a rejected route
			}); err != nil {
				return err
			}
		}
	}
	return s.gauges(witness.LocRIB, map[string]int{"8": len(s.locRIB())})
}

// offeredViaItself counts the routes that a peer is not sent because it is their next hop. No policy has rejected them.
func (s snapshot) offeredViaItself(address string) (routes int) {
	for _, r := range s.Peers[address].Views[witness.AdjOutPre] {
		if r.NextHop == address {
			routes++
		}
	}
	return routes
}

func (s snapshot) gauges(peer string, want map[string]int) error {
	if s.Peers[peer] == nil {
		return fmt.Errorf("no Peer Up for %s", peer)
	}
	for gauge, value := range want {
		if got, ok := s.Peers[peer].Stats[gauge]; !ok || got != uint64(value) {
			return fmt.Errorf("gauge %s of %s is %d (reported: %t), want %d", gauge, peer, got, ok, value)
		}
	}
	return nil
}

func (x exchange) membersAgree(s snapshot) error {
	tables, err := askAll(lab.Members, func(member lab.Node) ([]witness.Route, error) { return x.Table(x.Context(), member) })
	if err != nil {
		return err
	}
	for i, member := range lab.Members {
		table := tables[i]
		s.tables[member] = table
		sent := s.view(member, witness.AdjOutPost)
		for j := range sent {
			sent[j] = lab.AsShownBy(member, sent[j])
		}
		if err := same(member.Name+"'s table", table, "its adj-out-post", sent); err != nil {
			return err
		}
	}
	return nil
}

// apiAgrees compares all five views with the witness's.
func (x exchange) apiAgrees(s snapshot) error {
	views := append([]string{witness.LocRIB}, peerViews...)
	listings, err := askAll(views, func(view string) ([]lab.ListedRoute, error) { return x.Listed(x.Context(), "--view", view) })
	if err != nil {
		return err
	}
	for i, view := range views {
		byPeer := map[string][]witness.Route{}
		for _, r := range listings[i] {
			if r.Peer == "" && view == witness.AdjInPost {
				continue // an originated route, which BMP has under no peer
			}
			peer := cmp.Or(r.Peer, witness.LocRIB)
			byPeer[peer] = append(byPeer[peer], r.Route)
		}
		for address, peer := range s.Peers {
			if err := same("the API's "+view+" of "+address, byPeer[address], "the witness's", slices.Collect(maps.Values(peer.Views[view]))); err != nil {
				return err
			}
			delete(byPeer, address)
		}
		if len(byPeer) > 0 {
			return fmt.Errorf("the API's %s has peers that the witness has not: %v", view, byPeer)
		}
	}
	return nil
}

// askAll puts its questions side by side, as most of the time for each is spent waiting for Docker.
func askAll[Question, Answer any](questions []Question, ask func(Question) (Answer, error)) ([]Answer, error) {
	answers, errs := make([]Answer, len(questions)), make([]error, len(questions))
	var asking sync.WaitGroup
	for i, question := range questions {
		asking.Go(func() { answers[i], errs[i] = ask(question) })
	}
	asking.Wait()
	return answers, errors.Join(errs...)
}

// same compares two lists of routes, whatever their order.
func same(name string, routes []witness.Route, otherName string, others []witness.Route) error {
	surplus := map[witness.Route]int{}
	for _, r := range routes {
		surplus[r]++
	}
	for _, r := range others {
		surplus[r]--
	}
	var lines []string
	for r, n := range surplus {
		if n > 0 {
			lines = append(lines, fmt.Sprintf("%+v only in %s", r, name))
		} else if n < 0 {
			lines = append(lines, fmt.Sprintf("%+v only in %s", r, otherName))
		}
	}
	if len(lines) == 0 {
		return nil
	}
	slices.Sort(lines)
	return fmt.Errorf("%d differences:\n%s", len(lines), strings.Join(lines[:min(len(lines), 20)], "\n"))
}

func find(routes []witness.Route, prefix string) *witness.Route {
	if i := slices.IndexFunc(routes, func(r witness.Route) bool { return r.Prefix == prefix }); i >= 0 {
		return &routes[i]
	}
	return nil
}
