package bfd

import (
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/ribglass/ribglass/internal/core/throttle"
)

// A Failure is the end of a session that was up, for which the path to the peer is to blame.
type Failure struct {
	Address   netip.Addr
	Reason    string
	LastHeard time.Time // the last packet that kept the session up
	// Forwarding says that the peer's BFD does not depend on its control plane (the C bit).
	// A restart of the peer's BGP then does not explain the failure (RFC 5882 §4.3).
	Forwarding bool
}

// history is what the status, the log and the manager's owner are told of a session.
type history struct {
	sent, received    uint64
	problem           string
	failures          uint64
	lastFailure       time.Time
	lastFailureReason string

	pending report
	lines   throttle.Throttle // the reporting goroutine's alone
}

// A report is what has happened to a session since the last one. Each part replaces an
// older one of its kind, so reports take bounded room however long they wait.
type report struct {
	queued  bool
	failure Failure // if its Address is valid
	excuse  string  // why the session went down without a failure
	up      bool
}

var logRate = throttle.Rate{Lines: 10, Window: time.Minute}

var excuses = map[ending]string{
	peerSaidAdminDown: "the peer has switched BFD off",
	ownLapse:          "the peer gave up while this process was not running",
	notResumed:        "the peer ended the session while we restarted",
}

func (m *Manager) cameUp(p *peer) {
	p.pending.up = true
	m.queue(p)
}

func (m *Manager) ended(p *peer, end ending, now time.Time) {
	p.pending.up = false
	m.queue(p)
	if p.pending.excuse = excuses[end]; p.pending.excuse != "" {
		return
	}
	if p.mode != watching {
		p.pending.excuse = "BFD is switched off"
		return
	}
	reason := "nothing heard for the detection time"
	if end == peerSaidDown {
		reason = "the peer signaled Down (" + p.remote.diagnostic.String() + ")"
	}
	p.failures++
	p.lastFailure, p.lastFailureReason = now, reason
	p.pending.failure = Failure{Address: p.address, Reason: reason, LastHeard: p.lastHeard, Forwarding: p.independent}
}

func (m *Manager) queue(p *peer) {
	if !p.pending.queued {
		p.pending.queued = true
		m.reports = append(m.reports, p)
		signal(m.reportsDue)
	}
}

// report logs what the turns have found, and passes on the failures.
func (m *Manager) report() {
	var troubles throttle.Throttle
	for {
		select {
		case <-m.reportsDue:
		case <-m.done:
			return
		}
		m.mu.Lock()
		peers, stall, overflowed := m.reports, m.longestStall, m.overflowed
		m.reports, m.longestStall, m.overflowed = nil, 0, false
		reports := make([]report, len(peers))
		for i, p := range peers {
			reports[i], p.pending = p.pending, report{}
		}
		m.mu.Unlock()

		if stall > 0 {
			m.logLine(&troubles, logrus.WarnLevel, "BFD was late, as the process did not run", logrus.Fields{"for": stall.Round(time.Millisecond).String()})
		}
		if overflowed {
			m.logLine(&troubles, logrus.WarnLevel, "BFD packets came faster than they were read, so detection starts again", logrus.Fields{})
		}
		var failures []Failure
		for i, p := range peers {
			m.logReport(p, &reports[i])
			if f := reports[i].failure; f.Address.IsValid() {
				failures = append(failures, f)
			}
		}
		if failures != nil {
			m.failed(failures)
		}
	}
}

func (m *Manager) logReport(p *peer, r *report) {
	address := p.address.String()
	if r.failure.Address.IsValid() {
		m.logLine(&p.lines, logrus.WarnLevel, "BFD session failed", logrus.Fields{"peer": address, "reason": r.failure.Reason})
	}
	if r.excuse != "" {
		m.logLine(&p.lines, logrus.InfoLevel, "BFD session down, which is no failure", logrus.Fields{"peer": address, "reason": r.excuse})
	}
	if r.up {
		m.logLine(&p.lines, logrus.InfoLevel, "BFD session up", logrus.Fields{"peer": address})
	}
}

func (m *Manager) logLine(limit *throttle.Throttle, level logrus.Level, text string, fields logrus.Fields) {
	suppressed, allowed := limit.Allow(time.Now(), logRate)
	if suppressed > 0 {
		fields["suppressed"] = suppressed
	}
	if allowed {
		m.log.WithFields(fields).Log(level, text)
	}
}
