package speaker

import (
	"encoding/binary"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/engine"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// carryOut logs and closes what the engine has asked for. It runs on the table's goroutine.
func (s *Speaker) carryOut(output engine.Output) {
	for i := range output.Notices {
		s.logNotice(&output.Notices[i])
	}
	for _, c := range output.Closes {
		// It is gone if the session ended by itself in the same batch.
		if owner := s.owners[c.Session]; owner != nil {
			owner.Close(ceaseOf(c), c.IdleFor)
		}
	}
	if output.DeferralOver {
		s.sessions.SetRestarting(false)
	}
}

func ceaseOf(c engine.Close) session.Notification {
	n := session.Notification{Code: session.Cease, Subcode: uint8(c.Cause)}
	if c.Cause == engine.OverLimit { // RFC 4486 §4
		n.Data = append(binary.BigEndian.AppendUint16(nil, c.Family.AFI()), c.Family.SAFI())
		n.Data = binary.BigEndian.AppendUint32(n.Data, uint32(c.Limit))
	}
	return n
}

var logLevels = [...]logrus.Level{engine.Info: logrus.InfoLevel, engine.Warning: logrus.WarnLevel, engine.Error: logrus.ErrorLevel}

func (s *Speaker) logNotice(n *engine.Notice) {
	fields := logrus.Fields{}
	if n.Peer.IsValid() {
		fields["peer"] = n.Peer
	}
	if n.Prefix.IsValid() {
		fields["prefix"] = n.Prefix
	}
	if n.Family != nil {
		fields["family"] = *n.Family
	}
	if n.Missing != nil {
		fields["missing"] = n.Missing
	}
	for name, number := range n.Numbers {
		fields[name] = number
	}
	s.log.WithFields(fields).Log(logLevels[n.Level], n.Text)
}
