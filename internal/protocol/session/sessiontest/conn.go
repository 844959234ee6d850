package sessiontest

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"
)

// Timeout is how long anything here waits before it fails the test.
const Timeout = 30 * time.Second

// HeaderSize is the length of a message's header, whose last byte is its type.
const HeaderSize = 19

// The message types.
const (
	TypeOpen = iota + 1
	TypeUpdate
	TypeNotification
	TypeKeepalive
	TypeRefresh
)

var marker = bytes.Repeat([]byte{0xff}, 16)

// Message puts a header on a body.
func Message(kind uint8, body ...byte) []byte {
	header := binary.BigEndian.AppendUint16(bytes.Clone(marker), uint16(HeaderSize+len(body)))
	return append(append(header, kind), body...)
}

// A Conn is a TCP connection that sends only what the test tells it to. It is closed when
// the test ends.
type Conn struct {
	TCP *net.TCPConn
	t   testing.TB
}

// Connect opens a connection from the neighbour's address, and sends nothing.
func Connect(t testing.TB, server netip.AddrPort, o Options) *Conn {
	t.Helper()
	c, err := TryConnect(t, server, o, Timeout)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// TryConnect is like Connect, for a connection that is allowed to fail.
func TryConnect(t testing.TB, server netip.AddrPort, o Options, timeout time.Duration) (*Conn, error) {
	dialer := net.Dialer{Timeout: timeout, Control: func(_, _ string, socket syscall.RawConn) (err error) {
		if o.ReadBuffer > 0 {
			_ = socket.Control(func(fd uintptr) {
				err = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, o.ReadBuffer)
			})
		}
		if err == nil && o.Control != nil {
			err = o.Control(socket)
		}
		return err
	}}
	tcp, err := dialer.DialTCP(context.Background(), "tcp", netip.AddrPortFrom(o.Address, 0), server)
	if err != nil {
		return nil, err
	}
	return newConn(t, tcp), nil
}

// Accept waits for the speaker to dial the listener.
func Accept(t testing.TB, listener *net.TCPListener) *Conn {
	t.Helper()
	_ = listener.SetDeadline(time.Now().Add(Timeout))
	tcp, err := listener.AcceptTCP()
	if err != nil {
		t.Fatal(err)
	}
	return newConn(t, tcp)
}

func newConn(t testing.TB, tcp *net.TCPConn) *Conn {
	c := &Conn{TCP: tcp, t: t}
	t.Cleanup(c.Close)
	return c
}

// Close closes the socket, with no NOTIFICATION.
func (c *Conn) Close() { _ = c.TCP.Close() }

// Send writes the bytes as they are, in one write.
func (c *Conn) Send(messages ...[]byte) {
	c.t.Helper()
	if err := c.write(bytes.Join(messages, nil)); err != nil {
		c.t.Fatal(err)
	}
}

func (c *Conn) write(data []byte) error {
	_ = c.TCP.SetWriteDeadline(time.Now().Add(Timeout))
	_, err := c.TCP.Write(data)
	return err
}

// Next returns the next whole message.
func (c *Conn) Next() ([]byte, error) {
	_ = c.TCP.SetReadDeadline(time.Now().Add(Timeout))
	return readMessage(c.TCP)
}

func readMessage(r io.Reader) ([]byte, error) {
	var header [HeaderSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint16(header[len(marker):]))
	if !bytes.HasPrefix(header[:], marker) || length < HeaderSize {
		return nil, fmt.Errorf("%w: header %x", errMalformed, header)
	}
	message := make([]byte, length)
	copy(message, header[:])
	_, err := io.ReadFull(r, message[HeaderSize:])
	return message, err
}

// Expect returns the next message, which must be of that type.
func (c *Conn) Expect(kind uint8) []byte {
	c.t.Helper()
	message, err := c.expect(kind)
	if err != nil {
		c.t.Fatal(err)
	}
	return message
}

func (c *Conn) expect(kind uint8) ([]byte, error) {
	message, err := c.Next()
	if err != nil {
		return nil, fmt.Errorf("waiting for a message of type %d: %w", kind, err)
	}
	if message[HeaderSize-1] != kind {
		return nil, fmt.Errorf("got type and body %x, want type %d", message[HeaderSize-1:], kind)
	}
	return message, nil
}

// ExpectNotification skips other messages up to a NOTIFICATION, which must have
// that code and subcode. It closes the connection and returns the data.
func (c *Conn) ExpectNotification(code, subcode uint8) []byte {
	c.t.Helper()
	for {
		message, err := c.Next()
		if err != nil {
			c.t.Fatalf("waiting for NOTIFICATION %d/%d: %v", code, subcode, err)
		}
		if message[HeaderSize-1] != TypeNotification {
			continue
		}
		body := message[HeaderSize:]
		if !bytes.HasPrefix(body, []byte{code, subcode}) {
			c.t.Fatalf("got NOTIFICATION % x, want %d/%d", body, code, subcode)
		}
		c.Close()
		return body[2:]
	}
}

// Handshake exchanges OPEN and KEEPALIVE, and returns the speaker's OPEN.
func (c *Conn) Handshake(o Options) []byte {
	c.t.Helper()
	open, err := c.handshake(o)
	if err != nil {
		c.t.Fatal(err)
	}
	return open
}

func (c *Conn) handshake(o Options) (open []byte, err error) {
	if err := c.write(o.Open()); err != nil {
		return nil, err
	}
	open, err = c.expect(TypeOpen)
	if err != nil {
		return nil, err
	}
	if _, err := c.expect(TypeKeepalive); err != nil {
		return nil, err
	}
	return open, c.write(Message(TypeKeepalive))
}
