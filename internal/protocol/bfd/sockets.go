package bfd

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"syscall"

	"github.com/ribglass/ribglass/internal/config"
)

// batchSize is how many datagrams one system call reads.
const batchSize = 64

// The range of source ports (RFC 5881 §4).
const firstSourcePort, sourcePorts = 49152, 16384

// A datagram is a received packet, as the kernel describes it.
type datagram struct {
	from    source
	to      netip.Addr
	ttl     int
	payload []byte
}

// listenAddresses returns those of our addresses that a peer can have its BGP session with.
func listenAddresses(cfg *config.Config, p *config.Peer) (addresses []netip.Addr) {
	if p.LocalAddress.IsValid() {
		addresses = append(addresses, p.LocalAddress)
	}
	for _, l := range cfg.Listen {
		if l.Addr().Is4() == p.Address.Is4() {
			addresses = append(addresses, l.Addr())
		}
	}
	if addresses == nil {
		return []netip.Addr{wildcard(p.Address)}
	}
	return addresses
}

// wildcard returns the unspecified address in the family of another.
func wildcard(like netip.Addr) netip.Addr {
	if like.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

// ownAddress is what we send from until the peer is heard; invalid if the kernel is to choose.
func ownAddress(listenOn []netip.Addr) netip.Addr {
	if listenOn[0].IsUnspecified() {
		return netip.Addr{}
	}
	return listenOn[0].WithZone("")
}

// Bind opens the sockets that cfg needs beside those that are open. After an error nothing has
// changed. Call release when cfg has been given to [Manager.Configure], or has been given up.
func (m *Manager) Bind(cfg *config.Config) (release func(), err error) {
	var needed []netip.Addr
	for i := range cfg.Peers {
		if p := &cfg.Peers[i]; p.BFD != nil {
			needed = append(needed, listenAddresses(cfg, p)...)
		}
	}
	slices.SortFunc(needed, netip.Addr.Compare)
	needed = slices.Compact(needed)
	release = func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.reserved = nil
		m.closeUnusedReceivers()
	}
	m.mu.Lock()
	m.reserved = needed
	err = m.listen(needed)
	m.mu.Unlock()
	if err != nil {
		release()
		return nil, err
	}
	return release, nil
}

func (m *Manager) listen(addresses []netip.Addr) error {
	for _, address := range addresses {
		if m.receivers[address] != nil {
			continue
		}
		var overlapping []*receiver
		for other, r := range m.receivers {
			if other.Is4() == address.Is4() && (other.IsUnspecified() || address.IsUnspecified()) {
				overlapping = append(overlapping, r)
			}
		}
		r, err := openReceiver(sourceOf(address), m.port, overlapping)
		if errors.Is(err, syscall.EAFNOSUPPORT) && address == netip.IPv6Unspecified() {
			continue // as for BGP, which warns of it
		}
		if errors.Is(err, syscall.EADDRINUSE) {
			err = fmt.Errorf("%w; another program on this host runs BFD, so give each an address of its own", err)
		}
		if err != nil {
			return fmt.Errorf("cannot listen for BFD on UDP %v: %w", netip.AddrPortFrom(address, m.port), err)
		}
		m.receivers[address] = r
	}
	return nil
}

func (m *Manager) closeUnusedReceivers() {
	for address, r := range m.receivers {
		// A session goes on at its address, even if BGP listens elsewhere now.
		needs := func(p *peer) bool {
			return slices.Contains(p.listenOn, address) ||
				p.state == up && p.address.Is4() == address.Is4() && !p.reachable() && covers(address, p.from)
		}
		if !slices.Contains(m.reserved, address) && !slices.ContainsFunc(m.peers, needs) {
			r.close()
			delete(m.receivers, address)
		}
	}
}

// reachable reports whether the peer's packets come to an address that is configured for it.
func (p *peer) reachable() bool {
	return slices.ContainsFunc(p.listenOn, func(a netip.Addr) bool { return covers(a, p.from) })
}

func covers(listener, address netip.Addr) bool {
	return listener.IsUnspecified() || listener.WithZone("") == address
}

func (p *peer) sendFrom(address netip.Addr, ifindex uint32) {
	if address != p.from || ifindex != p.ifindex {
		p.closeSender()
		p.from, p.ifindex = address, ifindex
	}
}

func (p *peer) closeSender() {
	if p.sender != nil {
		p.sender.close()
		p.sender = nil
	}
}

// send uses a socket for each session. Packets for a peer that does not answer ARP wait in the
// kernel, and in a shared socket they would leave no room for the packets to other peers.
func (m *Manager) send(p *peer, packet *packet) {
	var err error
	if p.sender == nil {
		err = p.openSender(m.port)
	}
	if err == nil {
		payload := packet.encode()
		err = p.sender.send(&payload)
	}
	if err != nil {
		p.problem = "cannot send: " + err.Error()
		return
	}
	p.sent++
	if p.state == up {
		p.problem = ""
	}
}

// openSender keeps the session's source port if it can (RFC 5881 §4).
func (p *peer) openSender(port uint16) (err error) {
	const attempts = 16
	for range attempts {
		if p.port == 0 {
			p.port = firstSourcePort + rand.N[uint16](sourcePorts)
		}
		p.sender, err = openSender(p.from, p.port, source{p.source.address, p.ifindex}, port)
		if !errors.Is(err, syscall.EADDRINUSE) {
			break
		}
		p.port = 0
	}
	return err
}
