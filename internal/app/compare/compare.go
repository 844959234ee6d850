// Package compare plays the MRT dumps of another route server through a configuration, on the
// real engine, and reports the routes that each member would gain, lose or see changed.
//
// It reads files and opens no socket. Whatever it cannot read or cannot know is in the report,
// so that a report without differences can be trusted.
package compare

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/policy"
)

// Input names the files of a comparison.
type Input struct {
	Config *config.Config
	// Received and Accepted are the members' routes before and after the old server's import
	// filters. Several dumps are played in order, as if they were one.
	Received, Accepted []string
	Sent               []SentDump
	// VRPs are files that stand in for the configuration's RPKI caches.
	VRPs []string
	// Limit is the most routes that a Difference lists; 0 lists all.
	Limit int
}

// A SentDump holds what the old server sent to one member or, without Peer, to those that it names.
type SentDump struct {
	Peer netip.Addr
	Path string
}

// A comparison is one run.
type comparison struct {
	Input
	ctx     context.Context
	report  Report
	members members

	received table
	replay   *engine.Replay
	// receivedGaps is what the received dumps do not record, and so cannot be compared.
	receivedGaps gaps
	matcher      matcher
}

// Run compares. An error means that there is no report at all.
func Run(ctx context.Context, input Input) (*Report, error) {
	all, err := newMembers(input.Config)
	if err != nil {
		return nil, err
	}
	c := &comparison{Input: input, ctx: ctx, members: all}
	for _, dump := range input.Sent {
		if dump.Peer.IsValid() && c.members.configured(dump.Peer) == nil {
			return nil, fmt.Errorf("--sent %s=%s: %s has no peer %[1]s", dump.Peer, dump.Path, input.Config.Name)
		}
	}
	policies, err := policy.Compile(input.Config)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", input.Config.Name, err)
	}
	vrps, err := c.loadVRPs()
	if err != nil {
		return nil, err
	}
	c.checkRegistryData()
	c.received, c.receivedGaps, err = c.readInbound(Received, input.Received)
	if err != nil {
		return nil, err
	}
	accepted, acceptedGaps, err := c.readInbound(Accepted, input.Accepted)
	if err != nil {
		return nil, err
	}
	if err := c.learnSessions(); err != nil {
		return nil, err
	}
	c.replay = engine.NewReplay(time.Now(), input.Config, policies, vrps)
	if err := c.play(); err != nil {
		return nil, err
	}
	switch {
	case len(input.Accepted) > 0:
		err = c.compareAccepted(accepted, acceptedGaps|c.receivedGaps)
	case len(input.Sent) == 0:
		err = c.listRejected()
	}
	if err != nil {
		return nil, err
	}
	if err := c.compareSent(); err != nil {
		return nil, err
	}
	c.finishReport()
	return &c.report, nil
}
