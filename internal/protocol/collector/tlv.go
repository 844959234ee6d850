package collector

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"
)

// Each message has its own registry of TLV types (RFC 9736).
const (
	tlvString = 0

	initiationDescription = 1
	initiationName        = 2

	terminationReason = 1

	peerTableName  = 3
	peerAdminLabel = 4

	mirroringMessage     = 0
	mirroringInformation = 1
)

const (
	mirroredErrored = 0
	mirroredLost    = 1
)

type tlv struct {
	kind  uint16
	value []byte
}

func splitTLVs(b []byte) ([]tlv, error) {
	var list []tlv
	for len(b) > 0 {
		if len(b) < 4 || len(b)-4 < int(be.Uint16(b[2:])) {
			return nil, fmt.Errorf("TLV number %d overruns the message", len(list)+1)
		}
		end := 4 + int(be.Uint16(b[2:]))
		list = append(list, tlv{be.Uint16(b), b[4:end]})
		b = b[end:]
	}
	return list, nil
}

// textTLVs returns the values of the given types, each type's in order.
func textTLVs(b []byte, kinds ...uint16) (map[uint16][]string, error) {
	list, err := splitTLVs(b)
	texts := map[uint16][]string{}
	for _, kind := range kinds {
		for _, item := range list {
			if item.kind != kind {
				continue
			}
			if !utf8.Valid(item.value) {
				return nil, fmt.Errorf("TLV type %d is not UTF-8", kind)
			}
			texts[kind] = append(texts[kind], string(item.value))
		}
	}
	return texts, err
}

func decodeInitiation(body []byte) (*Initiation, error) {
	texts, err := textTLVs(body, tlvString, initiationDescription, initiationName)
	if err != nil {
		return nil, err
	}
	if texts[initiationDescription] == nil || texts[initiationName] == nil {
		return nil, errors.New("sysDescr or sysName is missing")
	}
	return &Initiation{Name: texts[initiationName][0], Description: texts[initiationDescription][0], Strings: texts[tlvString]}, nil
}

func decodeTermination(body []byte) (*Termination, error) {
	texts, err := textTLVs(body, tlvString)
	if err != nil {
		return nil, err
	}
	list, err := splitTLVs(body)
	for _, item := range list {
		if item.kind == terminationReason && len(item.value) == 2 {
			return &Termination{Reason: be.Uint16(item.value), Strings: texts[tlvString]}, err
		}
	}
	return nil, errors.New("the two-byte reason is missing")
}

func decodeMirroring(header Header, body []byte) (*Mirroring, error) {
	list, err := splitTLVs(body)
	switch {
	case err != nil:
		return nil, err
	case len(list) == 0:
		return nil, errors.New("has no TLV")
	case header.Type == LocRIBPeer:
		return nil, errors.New("the Loc-RIB has no messages to mirror")
	}
	m := &Mirroring{Header: header, Sent: header.Flags&flagOut != 0}
	for i, item := range list {
		switch item.kind {
		case mirroringMessage:
			if i != len(list)-1 {
				return nil, errors.New("the BGP Message TLV is not last")
			}
			m.Message = bytes.Clone(item.value)
		case mirroringInformation:
			if len(item.value) != 2 {
				return nil, errors.New("the Information TLV is not two bytes")
			}
			m.Errored = m.Errored || be.Uint16(item.value) == mirroredErrored
			m.Lost = m.Lost || be.Uint16(item.value) == mirroredLost
		}
	}
	switch {
	case m.Errored && m.Message == nil:
		return nil, errors.New("an errored PDU is announced but not included")
	case !m.Errored && m.Message != nil:
		if _, rest, err := splitMessage(m.Message); err != nil || len(rest) > 0 {
			return nil, errors.New("the BGP Message TLV is not one whole message")
		}
	}
	return m, nil
}
