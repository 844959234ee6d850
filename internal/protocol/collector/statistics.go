package collector

import (
	"errors"
	"fmt"

	"github.com/ribglass/ribglass/internal/core/route"
)

// Statistics is one report, in its own order and without types unknown here.
type Statistics struct {
	Header
	Stats []Stat
}

// A Stat is one counter or gauge. AFI and SAFI are zero unless it is per family.
type Stat struct {
	Type  uint16
	AFI   uint16
	SAFI  uint8
	Value uint64
}

// Value returns a counter or a global gauge. A nil report has none.
func (s *Statistics) Value(statType uint16) (value uint64, ok bool) {
	return s.find(statType, 0, 0)
}

// FamilyValue returns a per-family gauge. A nil report has none.
func (s *Statistics) FamilyValue(statType uint16, family route.Family) (value uint64, ok bool) {
	return s.find(statType, family.AFI(), family.SAFI())
}

func (s *Statistics) find(statType, afi uint16, safi uint8) (uint64, bool) {
	if s == nil {
		return 0, false
	}
	for _, stat := range s.Stats {
		if stat.Type == statType && stat.AFI == afi && stat.SAFI == safi {
			return stat.Value, true
		}
	}
	return 0, false
}

const (
	counterSize     = 4
	gaugeSize       = 8
	familyGaugeSize = 11
	lastStatType    = 43
)

func statSize(statType uint16) int {
	switch statType {
	case 0, 1, 2, 3, 4, 5, 6, 11, 12, 13:
		return counterSize
	case 7, 8, 14, 15, 18, 20, 29, 31, 33, 39:
		return gaugeSize
	default:
		return familyGaugeSize
	}
}

func decodeStatistics(header Header, up *PeerUp, body []byte) (*Statistics, error) {
	if len(body) <= 4 {
		return nil, errors.New("has no statistic")
	}
	list, err := splitTLVs(body[4:])
	if err != nil {
		return nil, err
	}
	if count := be.Uint32(body); int64(count) != int64(len(list)) {
		return nil, fmt.Errorf("counts %d statistics but has %d", count, len(list))
	}
	report := &Statistics{Header: header}
	seen := make(map[Stat]bool, len(list))
	for _, item := range list {
		if item.kind > lastStatType {
			continue // RFC 7854 §4.8
		}
		stat, err := decodeStat(item, up.Families)
		if err != nil {
			return nil, err
		}
		identity := Stat{Type: stat.Type, AFI: stat.AFI, SAFI: stat.SAFI}
		if seen[identity] {
			return nil, fmt.Errorf("type %d appears twice", stat.Type)
		}
		seen[identity] = true
		report.Stats = append(report.Stats, stat)
	}
	return report, nil
}

func decodeStat(item tlv, negotiated route.Families) (Stat, error) {
	stat := Stat{Type: item.kind}
	switch size := statSize(item.kind); {
	case len(item.value) != size:
		return stat, fmt.Errorf("type %d has %d bytes, want %d", item.kind, len(item.value), size)
	case size == counterSize:
		stat.Value = uint64(be.Uint32(item.value))
	case size == gaugeSize:
		stat.Value = be.Uint64(item.value)
	default:
		stat.AFI, stat.SAFI, stat.Value = be.Uint16(item.value), item.value[2], be.Uint64(item.value[3:])
		if familiesOf(stat.AFI, stat.SAFI)&^negotiated != 0 {
			return stat, fmt.Errorf("type %d names AFI %d, which was not negotiated", stat.Type, stat.AFI)
		}
	}
	return stat, nil
}
