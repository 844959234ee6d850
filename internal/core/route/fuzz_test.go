package route

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"testing"
)

var fuzzScanners = []Scanner{
	external, internal, member, twoOctet, addPath, extended, only4, only6, lenient,
	{Lenient: true, TwoOctetAS: true, AddPath: AllFamilies},
}

// FuzzScan mutates the three fields of an UPDATE apart, so that most inputs get
// past the framing.
func FuzzScan(f *testing.F) {
	for _, c := range scanCases {
		if withdrawn, block, nlri, err := c.scanner.split(c.message); err == nil {
			f.Add(uint8(slices.Index(fuzzScanners, c.scanner)), withdrawn, block, nlri)
		}
	}
	f.Fuzz(func(t *testing.T, choice uint8, withdrawn, block, nlri []byte) {
		s := fuzzScanners[int(choice)%len(fuzzScanners)]
		checkScan(t, &s, block) // as a message, for the framing
		if a, err := s.ScanBlock(nil, Family(choice>>7), block, netip.Addr{}); err == nil {
			checkCanonical(t, a)
		}
		message := appendHeader(nil, minUpdateSize+len(withdrawn)+len(block)+len(nlri))
		message = append(be.AppendUint16(message, uint16(len(withdrawn))), withdrawn...)
		message = append(be.AppendUint16(message, uint16(len(block))), block...)
		checkScan(t, &s, slices.Clip(append(message, nlri...)))
	})
}

func checkScan(t *testing.T, s *Scanner, message []byte) {
	var batch Batch
	if err := s.Scan(message, &batch); err != nil {
		if _, ok := errors.AsType[*ResetError](err); !ok || batch.Size() != 0 {
			t.Fatalf("error %#v left %d bytes in the batch", err, batch.Size())
		}
		return
	}
	if len(batch.Faults) == 0 {
		checkAgainstGoBGP(t, s, message, batch.Updates, false)
	}
	for _, u := range batch.Updates {
		if u.Kind != Announce {
			continue
		}
		if len(batch.Faults) > 0 && batch.Faults[0].Action == TreatAsWithdraw {
			t.Fatalf("announced despite %s", batch.Faults[0].Reason)
		}
		checkCanonical(t, u.Attrs)
		checkSummary(t, u.Attrs)
		if _, err := ParseAttrs(u.Attrs.String()); err != nil {
			t.Fatal(err)
		}
		checkSentOn(t, s, u)
	}
}

// checkSentOn holds that whatever we accept, we can edit and send on in a form
// that a peer as strict as we are accepts: no route resets another's session.
func checkSentOn(t *testing.T, s *Scanner, u Update) {
	var e Editor
	e.Reset(u.Attrs)
	e.Prepend(70000, 2)
	e.StripConfed()
	e.ForwardUnknown()
	e.Reflect(1, 2)
	e.RemoveCommunities(func(c Community) bool { return c&1 == 0 })
	checkCanonical(t, e.Attrs())
	for _, fm := range []Format{{AddPath: true}, {AddPath: true, TwoOctetAS: true}} {
		if !Fits(u.Family, e.Attrs(), Prefix{Bits: 128}, fm, MaxExtendedMessage) {
			continue
		}
		peer := scannerFor(fm)
		peer.Lenient = s.Lenient
		var routes []NLRI
		for _, back := range scanBack(t, peer, new(Packer).Announce(nil, u.Family, e.Attrs(), u.Routes, fm)) {
			if !bytes.Equal(back.Attrs.block(), e.Attrs().block()) {
				t.Fatalf("%+v: sent %s, read back %s", fm, e.Attrs(), back.Attrs)
			}
			routes = append(routes, back.Routes...)
		}
		if !slices.Equal(routes, u.Routes) {
			t.Fatalf("sent %v, read back %v", u.Routes, routes)
		}
	}
}

func FuzzParseAttrs(f *testing.F) {
	f.Add(everyAttribute)
	f.Add("path= nexthop=::ffff:192.0.2.1 attr=4:80:00000001 ext=soo:70000:1")
	f.Fuzz(func(t *testing.T, text string) {
		a, err := ParseAttrs(text)
		if err != nil {
			return
		}
		checkCanonical(t, a)
		checkSummary(t, a)
		if again := mustAttrs(t, a.String()); again.String() != a.String() {
			t.Fatalf("%s reads back as %s", a, again)
		}
	})
}
