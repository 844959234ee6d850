package compare

import (
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// readInbound reads dumps of the routes that came from members, before or after import.
func (c *comparison) readInbound(view View, paths []string) (table, gaps, error) {
	in := inboundReader{recording: newRecording()}
	for _, path := range paths {
		in.dumpReader = &dumpReader{comparison: c, Dump: Dump{Path: path, View: view}}
		if err := in.read(in.beginTable, in.take); err != nil {
			return table{}, 0, err
		}
		in.finish()
	}
	c.notePartial(in.recording, "the "+string(view)+" dump")
	return in.recording.table(), in.missing, nil
}

type inboundReader struct {
	*dumpReader
	recording *recording
	missing   gaps
}

func (in *inboundReader) beginTable() error {
	in.missing |= in.gaps()
	met, err := in.members.meetSessions(in.table)
	for _, m := range met {
		in.recording.whole[m] = true
	}
	return err
}

func (in *inboundReader) take(entry *mrt.Entry) error {
	peer := entry.Peer
	switch {
	case entry.Kind == mrt.StateChange:
		peer = in.memberOfSession(entry)
		if !isSet(peer.Address) || !entry.EndsSession() && entry.NewState != mrt.Established {
			in.recording.hasStates = true
			return nil
		}
	case entry.Sent:
		if len(entry.Updates) > 0 {
			in.elsewhere++
		}
		return nil
	case entry.Kind != mrt.Message && peer.Address.IsValid() && !isSet(peer.Address):
		in.originated++
		return nil
	case entry.Kind == mrt.Unreadable:
		in.account(entry)
		return nil
	case entry.IsOpen() && in.members.configured(peer.Address) == nil:
		return nil // it may never come up
	}
	in.account(entry)
	m, err := in.members.meet(peer)
	if err != nil {
		return err
	}
	if entry.Kind == mrt.Message && isSet(entry.Local.Address) {
		m.local = entry.Local.Address
	}
	announced, replaced, err := in.recording.apply(m, entry)
	in.Routes += announced
	if entry.Kind == mrt.TableRoute {
		in.repeated += replaced
	}
	return err
}

// memberOfSession returns the side of a state change that is not the old server. OpenBGPD names
// itself first, where others name the peer, and a member's own recording names the server first.
func (c *comparison) memberOfSession(entry *mrt.Entry) mrt.Peer {
	if c.members.configured(entry.Peer.Address) == nil && (c.members.configured(entry.Local.Address) != nil || c.isOurAS(entry.Peer.ASN)) {
		return entry.Local
	}
	return entry.Peer
}

func (c *comparison) isOurAS(asn uint32) bool {
	return asn == c.Config.ASN || c.Config.Confederation != nil && asn == c.Config.Confederation.ID
}
