package collector

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	commonHeaderSize = 6
	// maxMessageSize is four times the largest message that carries a BGP message.
	maxMessageSize = 256 << 10
	maxPeers       = 1 << 16
)

const (
	typeMonitoring = iota
	typeStatistics
	typePeerDown
	typePeerUp
	typeInitiation
	typeTermination
	typeMirroring
)

var messageNames = [...]string{
	typeMonitoring:  "Route Monitoring",
	typeStatistics:  "Statistics Report",
	typePeerDown:    "Peer Down",
	typePeerUp:      "Peer Up",
	typeInitiation:  "Initiation",
	typeTermination: "Termination",
	typeMirroring:   "Route Mirroring",
}

var be = binary.BigEndian

type peerKey struct {
	peerType      PeerType
	distinguisher uint64
	address       netip.Addr
}

// A Decoder reads one BMP stream from its start. It remembers each Peer Up,
// since only that says which routes carry path identifiers.
type Decoder struct {
	input                 *bufio.Reader
	offset                int64
	initiated, terminated bool
	peers                 map[peerKey]*PeerUp

	scanner    route.Scanner
	batch      route.Batch
	monitoring Monitoring
}

// NewDecoder returns a Decoder that reads ahead in r.
func NewDecoder(r io.Reader) *Decoder {
	return &Decoder{input: bufio.NewReaderSize(r, maxMessageSize), peers: map[peerKey]*PeerUp{}, scanner: route.Scanner{Lenient: true}}
}

// Next returns the next event, or io.EOF if the stream ends between messages.
// An error is final. If the stream is not BMP at all, it is a *Violation.
func (d *Decoder) Next() (Event, error) {
	for {
		offset := d.offset
		kind, body, err := d.frame()
		if err != nil {
			return nil, err
		}
		if int(kind) >= len(messageNames) {
			continue // RFC 7854 §4.1
		}
		var header Header
		event, err := d.decode(kind, body, &header)
		if err != nil {
			violation := &Violation{Offset: offset, Message: messageNames[kind], Rule: err.Error()}
			if header.RouterID.IsValid() {
				violation.Peer = header.Name()
			}
			event = violation
		}
		return event, nil
	}
}

// frame returns the next message, which is valid until the next call.
func (d *Decoder) frame() (kind uint8, body []byte, err error) {
	message, err := d.input.Peek(commonHeaderSize)
	if err == nil {
		size := be.Uint32(message[1:])
		switch {
		case message[0] != 3:
			return 0, nil, d.badFrame(fmt.Sprintf("version %d, want 3", message[0]))
		case size < commonHeaderSize || size > maxMessageSize:
			return 0, nil, d.badFrame(fmt.Sprintf("length %d is outside %d to %d", size, commonHeaderSize, maxMessageSize))
		}
		message, err = d.input.Peek(int(size))
	}
	if errors.Is(err, io.EOF) && len(message) > 0 {
		err = fmt.Errorf("the BMP message at byte %d is cut off: %w", d.offset, io.ErrUnexpectedEOF)
	}
	if err != nil {
		return 0, nil, err
	}
	d.offset += int64(len(message))
	_, err = d.input.Discard(len(message))
	return message[5], message[commonHeaderSize:], err
}

func (d *Decoder) badFrame(rule string) error {
	return &Violation{Offset: d.offset, Message: "common header", Rule: rule}
}

// ready reports whether a whole message is already buffered.
func (d *Decoder) ready() bool {
	if d.input.Buffered() < commonHeaderSize {
		return false
	}
	header, err := d.input.Peek(commonHeaderSize)
	return err == nil && int(header[5]) < len(messageNames) && int64(be.Uint32(header[1:])) <= int64(d.input.Buffered())
}

func (d *Decoder) decode(kind uint8, body []byte, header *Header) (Event, error) {
	switch {
	case d.terminated:
		return nil, errors.New("follows Termination")
	case kind == typeInitiation:
		d.initiated = true
		return decodeInitiation(body)
	case !d.initiated:
		d.initiated = true // report the violation only once
		return nil, errors.New("comes before Initiation")
	case kind == typeTermination:
		d.terminated = true
		return decodeTermination(body)
	}
	if err := header.decode(kind, body); err != nil {
		return nil, err
	}
	body = body[peerHeaderSize:]
	key := peerKey{header.Type, header.Distinguisher, header.Address}
	if kind == typePeerUp {
		return d.peerUp(key, *header, body)
	}
	up := d.peers[key]
	if up == nil {
		return nil, errors.New("is outside a Peer Up … Peer Down span")
	}
	if err := header.agreesWith(up.Header); err != nil {
		return nil, err
	}
	switch kind {
	case typeMonitoring:
		return d.decodeMonitoring(*header, up, body)
	case typeStatistics:
		return decodeStatistics(*header, up, body)
	case typeMirroring:
		return decodeMirroring(*header, body)
	default:
		delete(d.peers, key)
		return decodePeerDown(*header, up, body)
	}
}

func (d *Decoder) peerUp(key peerKey, header Header, body []byte) (Event, error) {
	if d.peers[key] != nil {
		return nil, errors.New("the peer is already up")
	}
	if len(d.peers) == maxPeers {
		return nil, fmt.Errorf("more than %d peers are up", maxPeers)
	}
	up, err := decodePeerUp(header, body)
	if err != nil {
		return nil, err
	}
	d.peers[key] = up
	return up, nil
}

func (d *Decoder) decodeMonitoring(header Header, up *PeerUp, body []byte) (Event, error) {
	if err := wholeMessage(body, bgpUpdate); err != nil {
		return nil, err
	}
	view := header.view()
	d.scanner.AddPath = up.AddPathIn
	if view == route.AdjOutPre || view == route.AdjOutPost {
		d.scanner.AddPath = up.AddPathOut
	}
	d.scanner.TwoOctetAS = header.Flags&flagTwoOctetAS != 0
	d.batch.Reset()
	if err := d.scanner.Scan(body, &d.batch); err != nil {
		return nil, fmt.Errorf("%s: %w", view, err)
	}
	if len(d.batch.Faults) > 0 {
		return nil, fmt.Errorf("%s: %s", view, d.batch.Faults[0].Reason)
	}
	for _, update := range d.batch.Updates {
		if !up.Families.Has(update.Family) {
			return nil, fmt.Errorf("%s: %s was not negotiated", view, update.Family)
		}
	}
	d.monitoring = Monitoring{Header: header, View: view, TwoOctetAS: d.scanner.TwoOctetAS, Updates: d.batch.Updates, Message: body}
	return &d.monitoring, nil
}
