package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ribglass/ribglass/api"
	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func init() { register(newPeersCommand) }

func newPeersCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "peers [PEER]...",
		Short:             "List the peers, with their states and route counts",
		Long:              "List the peers, with their states and route counts.\n\n" + peerNameHelp,
		Example:           "  ribglass peers --state down\n  ribglass peers AS64510 members",
		ValidArgsFunction: completePeers,
	}
	state := command.Flags().String("state", "", "only peers in this state: "+strings.Join(api.PeerStates(), ", "))
	_ = command.RegisterFlagCompletionFunc("state", cobra.FixedCompletions(api.PeerStates(), cobra.ShellCompDirectiveNoFileComp))
	return withClient(command, func(c *client, args []string) error {
		wanted := strings.ToLower(*state)
		if wanted != "" && !slices.Contains(api.PeerStates(), wanted) {
			return usageError("--state is one of %s, not %q", strings.Join(api.PeerStates(), ", "), *state)
		}
		reply, err := c.ListPeers(c.ctx, &pb.ListPeersRequest{Peers: args, State: wanted})
		// An older server ignores the state, and would seem to say that every peer is in it.
		if wanted != "" && len(reply.GetPeers()) > 0 && reply.GetPeers()[0].GetDisplayState() == "" {
			return errors.New(`the server is older than this program, and --state works only after "ribglass restart"`)
		}
		return c.show(reply, err, func() {
			if wanted != "" && len(reply.GetPeers()) == 0 {
				c.line("No peer is in the state %s.", wanted)
				return
			}
			// A column that is empty throughout takes no room.
			anyBFD := slices.ContainsFunc(reply.GetPeers(), func(p *pb.Peer) bool { return p.GetBfd() != nil })
			t := c.table("PEER", ">AS", "STATE", ">FOR", when(anyBFD, "BFD"), ">RECEIVED", ">ACCEPTED", ">SENT", "DESCRIPTION", "")
			for _, p := range reply.GetPeers() {
				var received, accepted, sent uint32
				for _, n := range p.GetRoutes() {
					received, accepted, sent = received+n.GetAdjInPre(), accepted+n.GetAdjInPost(), sent+n.GetAdjOutPost()
				}
				t.row(p.GetAddress(), p.GetAsn(), peerState(p), age(p.GetSince()), bfdSummary(p.GetBfd()), received, accepted, sent,
					p.GetDescription(), when(p.GetSession() == nil, p.GetLastError()))
			}
			t.print()
		})
	})
}

// peerState also serves a server that is too old to know display_state.
func peerState(p *pb.Peer) string {
	return cmp.Or(p.GetDisplayState(), when(p.GetDisabled(), "disabled"), p.GetState())
}
