package collector

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ribglass/ribglass/internal/core/route"
)

const peerHeaderSize = 42

const (
	flagIPv6       = 0x80 // V
	flagFiltered   = 0x80 // F, in V's place for the Loc-RIB
	flagPostPolicy = 0x40 // L
	flagTwoOctetAS = 0x20 // A
	flagOut        = 0x10 // O
	flagsReserved  = 0x0f
)

func (h *Header) decode(kind uint8, b []byte) error {
	if len(b) < peerHeaderSize {
		return errors.New("the per-peer header is cut short")
	}
	h.Type, h.Flags, h.Distinguisher = PeerType(b[0]), b[1], be.Uint64(b[2:])
	var err error
	h.Address, err = h.address([16]byte(b[10:]))
	if err != nil {
		return fmt.Errorf("peer address: %w", err)
	}
	h.ASN, h.RouterID = be.Uint32(b[26:]), netip.AddrFrom4([4]byte(b[30:]))
	seconds, micros := be.Uint32(b[34:]), be.Uint32(b[38:])
	if seconds != 0 || micros != 0 {
		h.Time = time.Unix(int64(seconds), int64(micros)*1000)
	}
	switch {
	case h.Type > LocRIBPeer:
		return fmt.Errorf("unknown peer type %d", h.Type)
	case micros >= 1e6:
		return fmt.Errorf("the timestamp has %d microseconds", micros)
	case h.Type == GlobalPeer && h.Distinguisher != 0:
		return errors.New("a global instance peer has a distinguisher")
	case h.Type != LocRIBPeer && h.Address.IsUnspecified():
		return errors.New("the peer has no address; local routes belong to the Loc-RIB")
	case h.Flags&flagsReserved != 0, h.Type == LocRIBPeer && h.Flags&^flagFiltered != 0:
		return fmt.Errorf("reserved flags are set in %#02x", h.Flags)
	case h.Flags&flagOut != 0 && kind != typeMonitoring && kind != typeMirroring:
		return errors.New("the O flag is set outside monitoring and mirroring")
	case h.Flags&flagPostPolicy != 0 && kind != typeMonitoring:
		return errors.New("the L flag is set outside monitoring")
	}
	return nil
}

// address reads a 16-byte address field as the peer type and the V flag say.
func (h *Header) address(field [16]byte) (netip.Addr, error) {
	wide := netip.AddrFrom16(field)
	switch {
	case h.Type == LocRIBPeer:
		if !wide.IsUnspecified() {
			return LocRIB, fmt.Errorf("%s must be zero for the Loc-RIB", wide)
		}
		return LocRIB, nil
	case wide.Is4In6():
		return wide, fmt.Errorf("%s is mapped, not zero-padded", wide)
	case h.Flags&flagIPv6 != 0:
		return wide, nil
	case [12]byte(field[:]) != [12]byte{}:
		return wide, fmt.Errorf("%s needs the V flag", wide)
	}
	return netip.AddrFrom4([4]byte(field[12:])), nil
}

func (h *Header) agreesWith(up Header) error {
	if h.ASN != up.ASN || h.RouterID != up.RouterID {
		return fmt.Errorf("AS%d with identifier %s, but Peer Up had AS%d with %s", h.ASN, h.RouterID, up.ASN, up.RouterID)
	}
	if h.Filtered() != up.Filtered() {
		return errors.New("the F flag differs from that of Peer Up")
	}
	return nil
}

func (h *Header) view() route.View {
	if h.Type == LocRIBPeer {
		return route.LocRIB
	}
	switch h.Flags & (flagOut | flagPostPolicy) {
	case 0:
		return route.AdjInPre
	case flagPostPolicy:
		return route.AdjInPost
	case flagOut:
		return route.AdjOutPre
	default:
		return route.AdjOutPost
	}
}
