package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/integration/witness"
)

// Table gives the routes that a member's own router says it has received from
// the route server. Compare them with routes that went through AsShownBy.
func (l *Lab) Table(ctx context.Context, member Node) ([]witness.Route, error) {
	switch member {
	case BIRD:
		return l.birdTable(ctx)
	case FRR:
		return l.frrTable(ctx)
	case OpenBGPD:
		return l.openbgpdTable(ctx)
	case GoBGP:
		return l.gobgpTable(ctx)
	case ExaBGP:
		return l.exabgpTable()
	}
	return nil, fmt.Errorf("%s is no member", member.Name)
}

// AsShownBy blanks the parts of a route that a member's router does not print.
func AsShownBy(member Node, r witness.Route) witness.Route {
	switch member {
	case FRR:
		r.Other = ""
	case OpenBGPD:
		r.LinkLocal = ""
		if r.MED == "0" {
			r.MED = ""
		}
	case GoBGP:
		r.LinkLocal = ""
	}
	return r
}

func execJSON[Answer any](ctx context.Context, l *Lab, n Node, command ...string) (answer Answer, err error) {
	output, err := l.Exec(ctx, n, command...)
	if err != nil {
		return answer, err
	}
	if err := json.Unmarshal(output, &answer); err != nil {
		return answer, fmt.Errorf("%s: %q: %w: %.200s", n.Name, command, err, output)
	}
	return answer, nil
}

var birdPunctuation = strings.NewReplacer(", ", ":", ",", ":", "(", "", ")", "")

func (l *Lab) birdTable(ctx context.Context) (routes []witness.Route, err error) {
	output, err := l.Exec(ctx, BIRD, "birdc", "show route all where source = RTS_BGP")
	if err != nil {
		return nil, err
	}
	var prefix string
	for line := range strings.Lines(string(output)) {
		if strings.Contains(line, " [rs") {
			if line[0] != ' ' { // further paths of a prefix are indented
				prefix = strings.Fields(line)[0]
			}
			routes = append(routes, witness.Route{Prefix: prefix})
		} else if len(routes) > 0 {
			setBIRDAttribute(&routes[len(routes)-1], line)
		}
	}
	return routes, nil
}

func setBIRDAttribute(r *witness.Route, line string) {
	name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
	value = strings.TrimSpace(value)
	// A long list goes on in lines of its own, after that of its attribute.
	if strings.HasPrefix(name, "(") {
		name, value = "BGP.community", name
	}
	list := func(sofar string) string {
		return witness.List(strings.Fields(sofar + " " + birdPunctuation.Replace(value)))
	}
	switch name {
	case "BGP.origin":
		r.Origin = strings.ToLower(value)
	case "BGP.as_path":
		r.Path = value
	case "BGP.next_hop":
		r.NextHop, r.LinkLocal, _ = strings.Cut(value, " ")
	case "BGP.med":
		r.MED = value
	case "BGP.local_pref": // BIRD's own default
	case "BGP.community":
		r.Communities = list(r.Communities)
	case "BGP.large_community":
		r.Large = list("")
	case "BGP.ext_community":
		r.Extended = list("")
	case "BGP.otc":
		r.OTC = value
	default:
		var code int
		if _, err := fmt.Sscanf(name, "BGP.%x [t]", &code); err == nil {
			r.Other += fmt.Sprintf("%d=%s", code, strings.ReplaceAll(value, " ", ""))
		} else if strings.HasPrefix(name, "BGP.") {
			r.Other += line
		}
	}
}

// wellKnown gives the numbers of the communities that FRR and OpenBGPD print by name.
var wellKnown = strings.NewReplacer(
	"no-export", "65535:65281", "NO_EXPORT", "65535:65281",
	"no-advertise", "65535:65282", "NO_ADVERTISE", "65535:65282",
	"blackhole", "65535:666", "BLACKHOLE", "65535:666",
	"graceful-shutdown", "65535:0", "GRACEFUL_SHUTDOWN", "65535:0",
)

func (l *Lab) frrTable(ctx context.Context) (routes []witness.Route, err error) {
	type text struct{ String string }
	type path struct {
		ASPath, Community, LargeCommunity, ExtendedCommunity text
		Origin                                               string
		Metric, OTC                                          json.Number
		AddpathRxID                                          uint32
		Stale                                                bool
		Nexthops                                             []struct{ IP string }
		Peer                                                 struct{ Type string }
	}
	type table struct{ Routes map[string][]path }
	for _, family := range []string{"ipv4", "ipv6"} {
		answer, err := execJSON[table](ctx, l, FRR, "vtysh", "-c", "show bgp "+family+" unicast json detail")
		if err != nil {
			return nil, err
		}
		for prefix, paths := range answer.Routes {
			// At End-of-RIB, FRR 8.4 removes only one of a prefix's stale paths. The
			// others stay beside the fresh ones, whose identifiers are new after a restart.
			refreshed := slices.ContainsFunc(paths, func(p path) bool { return p.Peer.Type == "external" && !p.Stale })
			for _, p := range paths {
				if p.Peer.Type != "external" || p.Stale && refreshed {
					continue
				}
				routes = append(routes, witness.Route{
					Prefix: prefix, PathID: p.AddpathRxID, Origin: strings.ToLower(p.Origin), Path: p.ASPath.String,
					NextHop: p.Nexthops[0].IP, MED: p.Metric.String(), OTC: p.OTC.String(),
					Communities: witness.List(strings.Fields(wellKnown.Replace(p.Community.String))),
					Large:       witness.List(strings.Fields(p.LargeCommunity.String)),
					Extended:    witness.List(strings.Fields(strings.ToLower(p.ExtendedCommunity.String))),
				})
			}
		}
	}
	return routes, nil
}

func (l *Lab) openbgpdTable(ctx context.Context) (routes []witness.Route, err error) {
	answer, err := execJSON[struct {
		RIB []struct {
			Prefix, ASPath, Origin, Source string
			NextHop                        string `json:"exit_nexthop"`
			Metric                         json.Number
			Communities                    []string
			Large                          []string `json:"large_communities"`
			Extended                       []string `json:"extended_communities"`
			Attributes                     []struct{ Type, Data string }
		}
	}](ctx, l, OpenBGPD, "bgpctl", "-j", "show", "rib", "in", "detail")
	for _, p := range answer.RIB {
		if p.Source != "external" {
			continue
		}
		var other []string
		for _, a := range p.Attributes {
			other = append(other, strings.TrimPrefix(a.Type, "Unknown Attribute #")+"="+strings.ReplaceAll(a.Data, " ", ""))
		}
		routes = append(routes, AsShownBy(OpenBGPD, witness.Route{
			Prefix: p.Prefix, Origin: strings.ToLower(p.Origin), Path: p.ASPath, NextHop: p.NextHop, MED: p.Metric.String(),
			Communities: witness.List(strings.Fields(wellKnown.Replace(strings.Join(p.Communities, " ")))),
			Large:       witness.List(p.Large),
			Extended:    strings.ReplaceAll(witness.List(p.Extended), "rt ", "rt:"),
			Other:       witness.List(other),
		}))
	}
	return routes, err
}

type gobgpAttribute struct {
	Type    int
	Value   json.RawMessage
	NextHop string
	Metric  json.Number
	ASPaths []struct {
		SegmentType int `json:"segment_type"`
		ASNs        []uint32
	} `json:"as_paths"`
	Communities []uint32
}

func (l *Lab) gobgpTable(ctx context.Context) (routes []witness.Route, err error) {
	for family, server := range map[string]string{"ipv4": l.V4(Ribglass), "ipv6": l.V6(Ribglass)} {
		answer, err := execJSON[map[string][]struct{ Attrs []gobgpAttribute }](ctx, l, GoBGP,
			"gobgp", "neighbor", server, "adj-in", "-a", family, "-j")
		if err != nil {
			return nil, err
		}
		for prefix, paths := range answer {
			for _, p := range paths {
				r := witness.Route{Prefix: prefix}
				for _, a := range p.Attrs {
					if err := a.set(&r); err != nil {
						return nil, fmt.Errorf("gobgp: attribute %d of %s: %w", a.Type, prefix, err)
					}
				}
				routes = append(routes, r)
			}
		}
	}
	return routes, nil
}

func (a gobgpAttribute) set(r *witness.Route) (err error) {
	var items []string
	switch a.Type {
	case 1:
		var origin int
		err = json.Unmarshal(a.Value, &origin)
		r.Origin = witness.Origins[origin]
	case 2:
		for _, segment := range a.ASPaths {
			items = append(items, witness.Segment(segment.SegmentType == 1, segment.ASNs))
		}
		r.Path = strings.Join(items, " ")
	case 3, 14:
		r.NextHop = a.NextHop
	case 4:
		r.MED = a.Metric.String()
	case 8:
		for _, c := range a.Communities {
			items = append(items, witness.Community(c))
		}
		r.Communities = witness.List(items)
	case 16:
		var targets []struct{ Value string }
		err = json.Unmarshal(a.Value, &targets)
		for _, c := range targets {
			items = append(items, "rt:"+c.Value)
		}
		r.Extended = witness.List(items)
	case 32:
		var large []struct{ ASN, LocalData1, LocalData2 uint32 }
		err = json.Unmarshal(a.Value, &large)
		for _, c := range large {
			items = append(items, fmt.Sprintf("%d:%d:%d", c.ASN, c.LocalData1, c.LocalData2))
		}
		r.Large = witness.List(items)
	default:
		var value []byte
		err = json.Unmarshal(a.Value, &value)
		r.Other += fmt.Sprintf("%d=%x", a.Type, value)
	}
	return err
}
