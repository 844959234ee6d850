package collector

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
)

func decodePeerUp(header Header, body []byte) (*PeerUp, error) {
	if len(body) < 20 {
		return nil, errors.New("the local address and ports are cut short")
	}
	local, err := header.address([16]byte(body))
	if err != nil {
		return nil, fmt.Errorf("local address: %w", err)
	}
	sent, rest, err := splitOpen(body[20:])
	if err != nil {
		return nil, fmt.Errorf("sent OPEN: %w", err)
	}
	received, rest, err := splitOpen(rest)
	if err != nil {
		return nil, fmt.Errorf("received OPEN: %w", err)
	}
	if received.asn != header.ASN || received.routerID != header.RouterID {
		return nil, fmt.Errorf("AS%d with identifier %s, but the received OPEN has AS%d with %s",
			header.ASN, header.RouterID, received.asn, received.routerID)
	}
	texts, err := textTLVs(rest, tlvString, peerTableName, peerAdminLabel)
	if err != nil {
		return nil, err
	}
	families := sent.families & received.families
	up := &PeerUp{
		Header: header, Local: netip.AddrPortFrom(local, be.Uint16(body[16:])), RemotePort: be.Uint16(body[18:]),
		SentOpen: sent.message, ReceivedOpen: received.message,
		Labels: texts[peerAdminLabel], Strings: texts[tlvString],
		Families:   families,
		AddPathIn:  families & sent.addPathReceive & received.addPathSend,
		AddPathOut: families & sent.addPathSend & received.addPathReceive,
	}
	up.TableName, err = tableName(texts[peerTableName])
	if err != nil {
		return nil, err
	}
	if header.Type != LocRIBPeer {
		return up, nil
	}

	// RFC 9069 §5.2.
	up.AddPathIn, up.AddPathOut = families&(sent.addPathSend|sent.addPathReceive), 0
	switch {
	case up.Local.Port() != 0 || up.RemotePort != 0:
		return nil, errors.New("the ports must be zero")
	case !bytes.Equal(up.SentOpen, up.ReceivedOpen):
		return nil, errors.New("the two OPENs differ")
	case !sent.fourOctetAS:
		return nil, errors.New("the OPEN lacks the four-octet AS capability")
	}
	return up, nil
}

func tableName(names []string) (string, error) {
	if len(names) == 0 {
		return "", nil
	}
	for _, name := range names {
		if name == "" || len(name) > 255 {
			return "", fmt.Errorf("the table name has %d bytes, want 1 to 255", len(name))
		}
	}
	return names[0], nil
}

func decodePeerDown(header Header, up *PeerUp, body []byte) (*PeerDown, error) {
	if len(body) == 0 {
		return nil, errors.New("the reason is missing")
	}
	down := &PeerDown{Header: header, Reason: DownReason(body[0])}
	if header.Type == LocRIBPeer && down.Reason != LocRIBClosed {
		return nil, fmt.Errorf("reason %d, want 6", down.Reason)
	}
	if err := down.decodeData(body[1:]); err != nil {
		return nil, fmt.Errorf("reason %d: %w", down.Reason, err)
	}
	if header.Type == LocRIBPeer && down.TableName != up.TableName {
		return nil, fmt.Errorf("table name %q, but Peer Up had %q", down.TableName, up.TableName)
	}
	return down, nil
}

func (d *PeerDown) decodeData(data []byte) error {
	switch d.Reason {
	case SentNotification, ReceivedNotification:
		if len(data) < bgpHeaderSize+2 {
			return errors.New("the NOTIFICATION is missing")
		}
		d.Notification = bytes.Clone(data)
		return wholeMessage(data, bgpNotification)
	case LocalClose:
		if len(data) != 2 {
			return errors.New("the event is not two bytes")
		}
		d.FSMEvent = be.Uint16(data)
	case RemoteClose, Deconfigured:
		if len(data) != 0 {
			return errors.New("takes no data")
		}
	case LocRIBClosed:
		texts, err := textTLVs(data, peerTableName)
		if err == nil {
			d.TableName, err = tableName(texts[peerTableName])
		}
		return err
	default:
		return errors.New("is unknown")
	}
	return nil
}
