package api

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	gobgp "github.com/osrg/gobgp/v3/api"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
)

// gobgpPeer is a peer in the configuration's terms.
type gobgpPeer struct {
	ASN         uint32   `json:"asn,omitempty"`
	Type        string   `json:"type,omitempty"`
	Group       string   `json:"group,omitempty"`
	Description string   `json:"description,omitempty"`
	Password    string   `json:"password,omitempty"`
	Disabled    bool     `json:"disabled,omitempty"`
	Passive     bool     `json:"passive,omitempty"`
	Port        uint32   `json:"port,omitempty"`
	Local       string   `json:"local-address,omitempty"`
	HoldTime    string   `json:"hold-time,omitempty"`
	Retry       string   `json:"connect-retry,omitempty"`
	Families    []string `json:"families,omitempty"`
	Import      []string `json:"import,omitempty"`
	Export      []string `json:"export,omitempty"`
}

// AddPeer refuses a setting that it cannot carry over, rather than start a
// session that lacks it. Unlike in GoBGP, an external peer without a policy
// exchanges nothing (RFC 8212).
func (g *gobgpService) AddPeer(ctx context.Context, request *gobgp.AddPeerRequest) (*emptypb.Empty, error) {
	if request.GetPeer().GetConf() == nil {
		return nil, invalid("the peer has no conf")
	}
	rest := proto.CloneOf(request.GetPeer())
	address := take(&rest.Conf.NeighborAddress)
	peer, err := g.takePeer(rest)
	if err != nil {
		return nil, err
	}
	if name := firstSetting(rest.ProtoReflect()); name != "" {
		return nil, unsupported("the peer's %s cannot be set through GoBGP's API", name)
	}
	value, err := json.Marshal(peer)
	if err != nil {
		return nil, err
	}
	return g.edit(ctx, transaction.Edit{Action: transaction.Add, Kind: config.KindPeer, Name: address, Value: string(value)})
}

// take returns a field's value and clears it.
func take[T any](field *T) (value T) {
	value, *field = *field, value
	return value
}

// takePeer converts the settings that it understands, and clears them in p.
func (g *gobgpService) takePeer(p *gobgp.Peer) (gobgpPeer, error) {
	conf, transport := p.GetConf(), cmp.Or(p.GetTransport(), &gobgp.Transport{})
	peer := gobgpPeer{
		ASN: take(&conf.PeerAsn), Group: take(&conf.PeerGroup), Description: take(&conf.Description),
		Password: take(&conf.AuthPassword), Disabled: take(&conf.AdminDown),
		Passive: take(&transport.PassiveMode), Port: take(&transport.RemotePort), Local: take(&transport.LocalAddress),
	}
	p.State, conf.Type, transport.RemoteAddress = nil, 0, "" // these follow from the rest
	if conf.GetLocalAsn() == g.native.transactions.Config().ASN {
		conf.LocalAsn = 0
	}
	if p.GetRouteServer().GetRouteServerClient() {
		peer.Type, p.RouteServer = config.RouteServerClient.String(), nil
	} else if p.GetRouteReflector().GetRouteReflectorClient() {
		peer.Type, p.RouteReflector.RouteReflectorClient = config.ReflectorClient.String(), false
	}
	if timers := p.GetTimers().GetConfig(); timers != nil {
		if hold := take(&timers.HoldTime); hold != 0 {
			peer.HoldTime, timers.KeepaliveInterval = fmt.Sprintf("%ds", hold), 0
		}
		if retry := take(&timers.ConnectRetry); retry != 0 {
			peer.Retry = fmt.Sprintf("%ds", retry)
		}
	}
	if policies := p.GetApplyPolicy(); policies != nil {
		peer.Import, peer.Export = chainOf(take(&policies.ImportPolicy)), chainOf(take(&policies.ExportPolicy))
	}
	for _, entry := range take(&p.AfiSafis) {
		family, err := parseGobgpFamily(take(&entry.Config).GetFamily())
		if err != nil {
			return peer, err
		}
		if name := firstSetting(entry.ProtoReflect()); name != "" {
			return peer, unsupported("a family's %s cannot be set through GoBGP's API", name)
		}
		peer.Families = append(peer.Families, family.String())
	}
	return peer, nil
}

func chainOf(assignment *gobgp.PolicyAssignment) []string {
	chain := each(assignment.GetPolicies(), (*gobgp.Policy).GetName)
	switch action := assignment.GetDefaultAction(); {
	case action == gobgp.RouteAction_ACCEPT:
		chain = append(chain, "accept-all")
	case action == gobgp.RouteAction_REJECT && len(chain) == 0:
		// With no chain, an internal peer would exchange every route, and a peer in a
		// group would use the group's chain.
		chain = append(chain, "reject-all")
	}
	return chain
}

// firstSetting names a field that has a value, at any depth.
func firstSetting(message protoreflect.Message) (name string) {
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if field.Message() == nil || field.Cardinality() == protoreflect.Repeated {
			name = string(field.Name())
		} else if inner := firstSetting(value.Message()); inner != "" {
			name = string(field.Name()) + "." + inner
		}
		return name == ""
	})
	return name
}
