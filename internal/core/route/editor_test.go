package route

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"
)

func repeated(item string, count int) string { return item + strings.Repeat(","+item, count-1) }

func TestEditor(t *testing.T) {
	everything := func(Community) bool { return true }
	var e Editor // shared, so that each case meets the buffers of the last
	for _, c := range []struct {
		before string
		edit   func()
		after  string
	}{
		{"otc=1", func() { e.SetLocalPref(7); e.SetMED(5); e.SetOrigin(OriginEGP); e.SetOTC(2) }, "origin=egp med=5 localpref=7 otc=2"},
		{"med=5", func() { e.SetMED(5); e.Remove(AttrOTC) }, "med=5"},
		{"med=5 otc=1", func() { e.Remove(AttrMED) }, "otc=1"},
		{"med=5", func() { e.SetNextHop(netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("fe80::1")) }, "med=5 nexthop=2001:db8::1,fe80::1"},
		{"nexthop=2001:db8::1,fe80::1", func() { e.SetNextHop(netip.MustParseAddr("192.0.2.1"), e.Attrs().LinkLocal()) }, "nexthop=192.0.2.1"},
		{"otc=9", func() { e.SetOrigin(0); e.Set(FlagOptional, AttrMED, e.Attrs().value(AttrOTC)) }, "med=9 otc=9"},
		{"", func() { e.Prepend(9, 2) }, "path=9,9"},
		{"path=1", func() { e.Prepend(9, 0) }, "path=1"},
		{"path={1,2} med=5", func() { e.Prepend(9, 1) }, "path=9,{1,2} med=5"},
		{"path=(5),1", func() { e.Prepend(9, 1); e.PrependConfed(6) }, "path=(6,5),9,1"},
		{"path=1", func() { e.PrependConfed(6) }, "path=(6),1"},
		{"path=(5),[6,7],1,{2}", e.StripConfed, "path=1,{2}"},
		{"community=1:1", func() { e.AddCommunity(1<<16 | 1); e.AddCommunity(2) }, "community=1:1,0:2"},
		{"", func() { e.AddLargeCommunity(LargeCommunity{1, 2, 3}); e.AddLargeCommunity(LargeCommunity{1, 2, 3}) }, "large=1:2:3"},
		{"", func() { e.AddExtCommunity(0x0002000100000002); e.AddExtCommunity(0x0002000100000002) }, "ext=rt:1:2"},
		{"attr=8:e0:00000001", func() { e.AddCommunity(2) }, "attr=8:e0:0000000100000002"},
		{"otc=1 community=" + repeated("1:1", 63), func() { e.AddCommunity(2) }, "otc=1 community=" + repeated("1:1", 63) + ",0:2"},
		{"otc=1 community=0:2," + repeated("1:1", 63) + ",0:3", func() { e.RemoveCommunities(func(c Community) bool { return c > 9 }) }, "otc=1 community=0:2,0:3"},
		{"community=1:1 otc=1", func() { e.RemoveCommunities(everything) }, "otc=1"},
		{"otc=1", func() { e.RemoveCommunities(everything) }, "otc=1"},
		{"large=1:2:3,4:5:6", func() { e.RemoveLargeCommunities(func(c LargeCommunity) bool { return c.Local2 == 3 }) }, "large=4:5:6"},
		{"ext=0x4300000000000002,rt:1:2", func() { e.RemoveExtCommunities(func(c ExtCommunity) bool { return !c.Transitive() }) }, "ext=rt:1:2"},
		{"", func() { e.Reflect(1, 2); e.Reflect(3, 4) }, "originator=0.0.0.1 cluster=0.0.0.4,0.0.0.2"},
		{"med=5 attr=26:80:01 attr=27:80: otc=1 attr=99:c0:02 attr=100:e0:03", e.ForwardUnknown, "med=5 otc=1 attr=99:e0:02 attr=100:e0:03"},
	} {
		before, want := mustAttrs(t, c.before), mustAttrs(t, c.after)
		e.Reset(before)
		c.edit()
		if !bytes.Equal(e.Attrs(), want) || e.Changed() != (c.before != c.after) || e.Overflowed() {
			t.Errorf("%s:\ngot  %s (changed %t)\nwant %s", c.before, e.Attrs(), e.Changed(), want)
		}
		if !bytes.Equal(before, mustAttrs(t, c.before)) {
			t.Errorf("%s: the original was written to", c.before)
		}
	}
}

func TestPrependAcrossSegments(t *testing.T) {
	var e Editor
	for _, have := range []int{1, 63, 254, 255, 256} {
		for _, times := range []int{1, 2, 255, 256, 600} {
			e.Reset(mustAttrs(t, "otc=1 path="+repeated("1", have)))
			e.Prepend(9, times)
			checkCanonical(t, e.Attrs())
			if want := "path=" + repeated("9", times) + "," + repeated("1", have) + " otc=1"; e.Attrs().String() != want {
				t.Errorf("%d before %d: got %s", times, have, e.Attrs())
			}
		}
	}
}

func TestRepeatASAcrossSegments(t *testing.T) {
	var e Editor
	for _, before := range []int{1, 2, 4, 254, 255, 300} {
		for _, after := range []int{1, 250, 253, 254, 600} {
			front, back := repeated("1", before)+",2,", ","+repeated("3", after)+",9,{4,5}"
			e.Reset(mustAttrs(t, "otc=1 path="+front+"9"+back))
			found := e.RepeatAS(9, 3)
			checkCanonical(t, e.Attrs())
			if want := "path=" + front + "9,9,9,9" + back + " otc=1"; !found || e.Attrs().String() != want {
				t.Errorf("between %d and %d: got %s", before, after, e.Attrs())
			}
			if e.RepeatAS(4, 1) || e.RepeatAS(7, 1) {
				t.Error("repeated an AS that stands in no sequence")
			}
		}
	}
}

func TestEditorStartsFromItsOwnResult(t *testing.T) {
	var e Editor
	e.Reset(nil)
	for med := range uint32(4) {
		e.SetMED(med)
		result := e.Attrs()
		e.Reset(result)
		e.SetMED(99)
		if got, _ := result.MED(); got != med || !e.Changed() {
			t.Fatalf("the original has MED %d, want %d; changed %t", got, med, e.Changed())
		}
	}
}

func TestEditorOverflow(t *testing.T) {
	full := mustAttrs(t, "community="+repeated("1:1", 16383))
	var e Editor
	for i, edit := range []func(){func() { e.AddCommunity(2) }, func() { e.Prepend(1, 17000) }, func() { e.Prepend(1, 1<<30) }} {
		e.Reset(full)
		if e.Overflowed() {
			t.Fatal("Reset kept the overflow")
		}
		edit()
		if !e.Overflowed() || e.Changed() {
			t.Errorf("edit %d: overflowed %t, changed %t", i, e.Overflowed(), e.Changed())
		}
	}
}
