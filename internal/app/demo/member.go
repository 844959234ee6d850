package demo

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	capabilityExtendedMessage = 6 // RFC 8654
	maxMessageSize            = 65535
	redialDelay               = 5 * time.Millisecond
)

// memberFormat gives every route a path identifier, which is zero unless a dump
// recorded one. A dump may mix both kinds for one peer.
var memberFormat = route.Format{AddPath: true}

// A member is a minimal BGP router. It sends what it is told to, and discards what it
// receives. Its hold time is zero, so it needs no timers.
type member struct {
	name                       string
	address                    netip.Addr
	asn                        uint32
	label                      string
	importPolicy, exportPolicy string

	server   netip.AddrPort
	conn     *net.TCPConn // nil while down
	output   *bufio.Writer
	finished chan struct{} // closed when the server has closed conn
	packer   route.Packer
	messages []byte
}

// connect establishes the session if it is down. The server may refuse a member that has
// just left, so connect tries again.
func (m *member) connect(ctx context.Context) error {
	if m.conn != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	dialer := net.Dialer{}
	for {
		conn, err := dialer.DialTCP(ctx, "tcp4", netip.AddrPortFrom(m.address, 0), m.server)
		if err != nil {
			return fmt.Errorf("member %s cannot reach the server (the demo needs all of 127.0.0.0/8 on loopback, as Linux has it): %w", m.address, err)
		}
		err = m.handshake(ctx, conn)
		if err == nil {
			m.useConnection(conn)
			// The initial table is empty, so every later route is a change.
			return m.sendEndOfRIB()
		}
		_ = conn.Close()
		select {
		case <-time.After(redialDelay):
		case <-ctx.Done():
			return fmt.Errorf("member %s has no session: %w", m.address, errors.Join(err, ctx.Err()))
		}
	}
}

func (m *member) sendEndOfRIB() error {
	var markers []route.Update
	for f := range route.AllFamilies.All() {
		markers = append(markers, route.Update{Kind: route.EndOfRIB, Family: f})
	}
	return m.send(markers...)
}

func (m *member) handshake(ctx context.Context, conn *net.TCPConn) error {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	open, err := m.open().Serialize()
	if err != nil {
		return err
	}
	keepalive, err := bgp.NewBGPKeepAliveMessage().Serialize()
	if err != nil {
		return err
	}
	for _, message := range [][]byte{open, keepalive} {
		if _, err := conn.Write(message); err != nil {
			return err
		}
		var header [bgp.BGP_HEADER_LENGTH]byte
		if _, err := io.ReadFull(conn, header[:]); err != nil {
			return err
		}
		if got, want := header[18], message[18]; got != want {
			return fmt.Errorf("the server answered a message of type %d with one of type %d", want, got)
		}
		if _, err := io.CopyN(io.Discard, conn, int64(binary.BigEndian.Uint16(header[16:]))-int64(len(header))); err != nil {
			return err
		}
	}
	return nil
}

func (m *member) open() *bgp.BGPMessage {
	var capabilities []bgp.ParameterCapabilityInterface
	var addPath []*bgp.CapAddPathTuple
	for f := range route.AllFamilies.All() {
		family := bgp.AfiSafiToRouteFamily(f.AFI(), f.SAFI())
		capabilities = append(capabilities, bgp.NewCapMultiProtocol(family))
		addPath = append(addPath, bgp.NewCapAddPathTuple(family, bgp.BGP_ADD_PATH_SEND))
	}
	capabilities = append(capabilities,
		bgp.NewCapFourOctetASNumber(m.asn),
		bgp.NewCapAddPath(addPath),
		bgp.NewCapExtendedNexthop([]*bgp.CapExtendedNexthopTuple{bgp.NewCapExtendedNexthopTuple(bgp.RF_IPv4_UC, bgp.AFI_IP6)}),
		bgp.NewCapUnknown(capabilityExtendedMessage, nil),
	)
	shortASN := uint16(m.asn)
	if uint32(shortASN) != m.asn {
		shortASN = route.ASTrans
	}
	return bgp.NewBGPOpenMessage(shortASN, 0, m.address.String(), []bgp.OptionParameterInterface{bgp.NewOptionParameterCapability(capabilities)})
}

func (m *member) useConnection(conn *net.TCPConn) {
	finished := make(chan struct{})
	m.conn, m.output, m.finished = conn, bufio.NewWriterSize(conn, 32<<10), finished
	go func() {
		defer close(finished)
		_, _ = io.Copy(io.Discard, conn) // any end of the connection will do
		_ = conn.Close()
	}()
}

// pack encodes an update. The messages are valid until the next call.
func (m *member) pack(update route.Update) []byte {
	switch update.Kind {
	case route.Announce:
		m.messages = m.packer.Announce(m.messages[:0], update.Family, update.Attrs, update.Routes, memberFormat)
	case route.Withdraw:
		m.messages = m.packer.Withdraw(m.messages[:0], update.Family, update.Routes, memberFormat)
	case route.EndOfRIB:
		m.messages = route.AppendEndOfRIB(m.messages[:0], update.Family)
	}
	return m.messages
}

// send writes updates, and all that was queued before them.
func (m *member) send(updates ...route.Update) error {
	for _, update := range updates {
		if err := m.queue(m.pack(update)); err != nil {
			return err
		}
	}
	return m.lost(m.output.Flush())
}

func (m *member) queue(messages []byte) error {
	_, err := m.output.Write(messages)
	return m.lost(err)
}

func (m *member) lost(err error) error {
	if err != nil {
		return fmt.Errorf("member %s lost its session: %w", m.address, err)
	}
	return nil
}

// leave ends the session after all that was queued, and waits for the server to
// close it too, so that the next connection does not collide with this one.
func (m *member) leave(ctx context.Context) error {
	if m.conn == nil {
		return nil
	}
	defer m.disconnect()
	if err := m.send(); err != nil {
		return err
	}
	_ = m.conn.CloseWrite() // fails only if the session has ended anyway
	select {
	case <-m.finished:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (m *member) disconnect() {
	if m.conn != nil {
		_ = m.conn.Close()
		<-m.finished
		m.conn = nil
	}
}
