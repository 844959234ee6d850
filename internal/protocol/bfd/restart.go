package bfd

import (
	"math"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/config"
)

// A Saved is a session that is up, as the next process needs it. Its JSON form goes from one
// version of the program to the next.
type Saved struct {
	Address             netip.Addr    `json:"address"`
	Local               netip.Addr    `json:"local"`
	Interface           uint32        `json:"interface,omitempty"`
	SourcePort          uint16        `json:"source_port"`
	Discriminator       uint32        `json:"discriminator"`
	RemoteDiscriminator uint32        `json:"remote_discriminator"`
	Interval            time.Duration `json:"interval"`
	RemoteTransmit      time.Duration `json:"remote_transmit"`
	RemoteReceive       time.Duration `json:"remote_receive"`
	RemoteMultiplier    uint8         `json:"remote_multiplier"`
}

// CloseForRestart is like Close, but leaves the sessions up. It asks each peer to wait for
// minutes (RFC 5882 §4.3.2.2), and returns what the next process needs to go on with them.
// AdminDown would not do, because some routers drop our routes when they get it.
func (m *Manager) CloseForRestart() (saved []Saved) {
	m.windDown(coasting, func(p *peer) bool {
		unconfirmed := p.state == up && (p.polling || p.inForce.transmit < slowInterval)
		return unconfirmed || p.urgent > 0
	})
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.peers {
		if p.state == up {
			saved = append(saved, Saved{
				Address: p.address, Local: p.from, Interface: p.ifindex, SourcePort: p.port,
				Discriminator: p.discriminator, RemoteDiscriminator: p.remote.my, Interval: p.settings.Interval,
				RemoteTransmit: p.remote.transmit, RemoteReceive: p.remote.receive, RemoteMultiplier: p.remote.multiplier,
			})
		}
	}
	return saved
}

// Resume goes on with a session of the last process. Call it before the first Configure.
// The end of the session is no failure until the peer has been heard on it.
func (m *Manager) Resume(cfg *config.Config, s Saved) {
	c := cfg.Peer(s.Address)
	if c == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	listenOn, now := listenAddresses(cfg, c), time.Now()
	if err := m.listen(listenOn); err != nil {
		return // Bind reports it, if the configuration wants BFD there
	}
	p := m.add(s.Address, newSession(config.BFD{Interval: s.Interval, Multiplier: math.MaxUint8}, s.Discriminator, now))
	p.source, p.listenOn, p.from, p.ifindex, p.port = sourceOf(s.Address), listenOn, s.Local, s.Interface, s.SourcePort
	p.mode, p.state, p.resumed, p.silentSince = coasting, up, true, now
	p.remote = packet{state: up, my: s.RemoteDiscriminator, multiplier: s.RemoteMultiplier, timers: timers{s.RemoteTransmit, s.RemoteReceive}}
}
