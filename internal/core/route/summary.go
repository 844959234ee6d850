package route

// DefaultLocalPref is the preference of a route that carries no LOCAL_PREF.
const DefaultLocalPref = 100

// Summary is what the decision process and the export rules ask of an Attrs,
// gathered once so that they need not walk the bytes for each comparison.
type Summary struct {
	LocalPref     uint32 // DefaultLocalPref if absent
	MED           uint32 // zero if absent
	NeighborAS    uint32 // ASPath.Neighbor
	OriginAS      uint32 // ASPath.Origin; zero if there is none
	OriginatorID  uint32
	PathLength    uint16 // ASPath.Length
	ClusterLength uint16
	Origin        uint8
	Flags         SummaryFlags
}

// SummaryFlags is a set of facts about an Attrs.
type SummaryFlags uint16

// The facts. Those from NoExport to GracefulShutdown name well-known communities.
const (
	HasLocalPref SummaryFlags = 1 << iota
	HasMED
	HasCommunities // standard, extended or large
	NoExport
	NoAdvertise
	NoExportSubconfed
	LLGRStale
	NoLLGR
	Blackhole
	GracefulShutdown
	HasOTC
	HasReflection // ORIGINATOR_ID or CLUSTER_LIST
	HasUnknown    // an attribute whose value we do not check in full
	HasConfed     // a confederation segment
	EmptyPath     // no AS outside confederation segments
	IPv6NextHop
)

// Has reports whether any of the given flags is set.
func (f SummaryFlags) Has(flags SummaryFlags) bool { return f&flags != 0 }

// Summary gathers the summary in one pass.
func (a Attrs) Summary() Summary {
	s := Summary{LocalPref: DefaultLocalPref, Flags: EmptyPath}
	if len(a.nextHopBytes()) > 4 {
		s.Flags |= IPv6NextHop
	}
	block := a.block()
	for at := 0; at < len(block); {
		start, end := valueBounds(block, at)
		value := block[start:end]
		switch t := AttrType(block[at+1]); t {
		case AttrOrigin:
			s.Origin = value[0]
		case AttrASPath:
			s.readPath(value)
		case AttrMED:
			s.MED = be.Uint32(value)
			s.Flags |= HasMED
		case AttrLocalPref:
			s.LocalPref = be.Uint32(value)
			s.Flags |= HasLocalPref
		case AttrCommunities:
			s.Flags |= HasCommunities | wellKnownFlags(value)
		case AttrExtCommunities, AttrLargeCommunities:
			s.Flags |= HasCommunities
		case AttrOriginatorID:
			s.OriginatorID = be.Uint32(value)
			s.Flags |= HasReflection
		case AttrClusterList:
			s.ClusterLength = uint16(len(value) / 4)
			s.Flags |= HasReflection
		case AttrOTC:
			s.Flags |= HasOTC
		default:
			if t.unchecked() {
				s.Flags |= HasUnknown
			}
		}
		at = end
	}
	return s
}

func (s *Summary) readPath(path ASPath) {
	for segment := range path.Segments() {
		s.OriginAS = 0
		if segment.Type.Confed() {
			s.Flags |= HasConfed
			continue
		}
		if segment.Type == SegmentSequence {
			if s.PathLength == 0 {
				s.NeighborAS = segment.At(0)
			}
			s.OriginAS = segment.At(segment.Len() - 1)
		}
		s.PathLength += uint16(segment.length())
		s.Flags &^= EmptyPath
	}
}

func wellKnownFlags(list []byte) (flags SummaryFlags) {
	for ; len(list) >= 4; list = list[4:] {
		c := Community(be.Uint32(list))
		if c < CommunityGracefulShutdown {
			continue
		}
		switch c {
		case CommunityNoExport:
			flags |= NoExport
		case CommunityNoAdvertise:
			flags |= NoAdvertise
		case CommunityNoExportSubconfed:
			flags |= NoExportSubconfed
		case CommunityLLGRStale:
			flags |= LLGRStale
		case CommunityNoLLGR:
			flags |= NoLLGR
		case CommunityBlackhole:
			flags |= Blackhole
		case CommunityGracefulShutdown:
			flags |= GracefulShutdown
		}
	}
	return flags
}
