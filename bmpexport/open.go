package bmpexport

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ribglass/ribglass/internal/core/peering"
	"github.com/ribglass/ribglass/internal/core/route"
)

const (
	// openParametersAt is where an OPEN has the length of its parameters (RFC 4271 §4.2).
	openParametersAt       = 28
	parameterCapabilities  = 2
	addPathSendsAndAccepts = 3
)

// Capability codes.
const (
	capMultiprotocol   = 1
	capExtendedNextHop = 5
	capExtendedMessage = 6
	capFourOctetAS     = 65
	capAddPath         = 69
)

// reportedOpen returns an OPEN that says how the watch's messages are encoded under one
// Peer Up. It is the real one, unless the station's form departs from the RFCs.
func (w *watch) reportedOpen(open []byte, asn uint32, views route.Views) []byte {
	limited := w.form.MaxMessage == route.MaxMessage
	if !w.form.SymmetricPathIDs && !w.form.FourOctetPaths && !limited {
		return open
	}
	capabilities, _ := peering.Capabilities(open)
	capabilities = slices.DeleteFunc(capabilities, func(c []byte) bool {
		return c[0] == capAddPath && w.form.SymmetricPathIDs || c[0] == capExtendedMessage && limited
	})
	if w.form.FourOctetPaths && !slices.ContainsFunc(capabilities, func(c []byte) bool { return c[0] == capFourOctetAS }) {
		capabilities = append(capabilities, binary.BigEndian.AppendUint32([]byte{capFourOctetAS, 4}, asn))
	}
	if families := w.negotiatedPathIDs(views); w.form.SymmetricPathIDs && families != 0 {
		c := []byte{capAddPath, 0}
		for f := range families.All() {
			c = append(binary.BigEndian.AppendUint16(c, f.AFI()), f.SAFI(), addPathSendsAndAccepts)
		}
		c[1] = byte(len(c) - 2)
		capabilities = append(capabilities, c)
	}
	return withCapabilities(open, capabilities)
}

// withCapabilities gives an OPEN one parameter in the form of RFC 4271, as few collectors can
// read that of RFC 9072. If not all capabilities fit, those that decoding needs go first.
func withCapabilities(open []byte, capabilities [][]byte) []byte {
	const room = math.MaxUint8 - 2
	list := slices.Concat(capabilities...)
	if len(list) > room {
		needed := []byte{capExtendedNextHop, capMultiprotocol, capExtendedMessage, capFourOctetAS, capAddPath}
		slices.SortStableFunc(capabilities, func(a, b []byte) int { return slices.Index(needed, b[0]) - slices.Index(needed, a[0]) })
		list = nil
		for _, c := range capabilities {
			if len(list)+len(c) <= room {
				list = append(list, c...)
			}
		}
	}
	rewritten := append(slices.Clone(open[:openParametersAt]), 0)
	if len(list) > 0 {
		rewritten[openParametersAt] = byte(2 + len(list))
		rewritten = append(append(rewritten, parameterCapabilities, byte(len(list))), list...)
	}
	binary.BigEndian.PutUint16(rewritten[bgpLengthAt:], uint16(len(rewritten)))
	return rewritten
}
