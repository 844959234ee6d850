package integration

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ribglass/ribglass/integration/lab"
	"github.com/ribglass/ribglass/integration/witness"
)

var allViews = append([]string{witness.LocRIB}, peerViews...)

// presetForms say what each preset's stream may have, and which views it must have.
var presetForms = map[string]struct {
	form  witness.Form
	views []string
}{
	"pmacct":    {witness.Form{LongMessages: true, PeerUpTLVs: true, LocRIBFirst: true}, allViews},
	"gobmp":     {witness.Form{LongMessages: true, PeerUpTLVs: true}, allViews},
	"akvorado":  {witness.Form{LongMessages: true, PeerUpTLVs: true}, []string{witness.AdjInPost}},
	"bio-rd":    {witness.Form{PeerUpTLVs: true}, []string{witness.AdjInPost}},
	"openbmp":   {witness.Form{LongMessages: true, PeerUpTLVs: true, LocRIBFirst: true}, allViews},
	"rotonda":   {witness.Form{LongMessages: true, PeerUpTLVs: true, LocRIBFirst: true, HighStats: true}, allViews},
	"netgauze":  {witness.Form{TwoOctetPaths: true, LongMessages: true, PeerUpTLVs: true, LocRIBFirst: true, HighStats: true}, allViews},
	"wireshark": {witness.Form{OneWayAddPath: true, LocRIBFirst: true}, allViews},
}

// presetsHaveTheirWireForms adds a two-octet peer with a long route to the members, of which
// some have ADD-PATH in one direction. The plain stream then has all that the presets avoid.
func presetsHaveTheirWireForms(x exchange) {
	x.configure(lab.Settings{Stranger: [2]string{"filters: off, import: [lengthen]"}})
	x.must(x.prints(lab.Stranger, []string{"birdc", "enable all"}, "rs4: enabled"))
	everything := witness.Form{OneWayAddPath: true, TwoOctetPaths: true, LongMessages: true, PeerUpTLVs: true, LocRIBFirst: true, HighStats: true}
	x.watch(func(s snapshot) error {
		if s.Form != everything {
			return fmt.Errorf("the plain stream has only %+v", s.Form)
		}
		return errors.Join(x.presetsAgree(s), x.pmbmpdAgrees(s))
	})
	x.tsharkReadsItsPreset("frame.number == 0")

	x.must(x.prints(lab.Stranger, []string{"birdc", "disable all"}, "rs4: disabled"))
	x.configure(lab.Settings{})
	x.settle()
}

func (x exchange) presetsAgree(s snapshot) error {
	for _, preset := range lab.Presets {
		if err := x.presetAgrees(preset, s); err != nil {
			return fmt.Errorf("%s: %w", preset, err)
		}
	}
	return nil
}

func (x exchange) presetAgrees(preset string, s snapshot) error {
	messages, err := x.Recorded(preset)
	if err != nil {
		return err
	}
	whole, byView := witness.NewStream(), map[string]*witness.Stream{}
	if preset == "rotonda" {
		byView = witness.ReadByFlags(messages)
	} else {
		for _, message := range messages {
			whole.Read(message)
		}
	}
	want := presetForms[preset]
	for _, view := range allViews {
		stream := byView[view]
		if stream == nil {
			stream = whole
		}
		if len(stream.Faults) > 0 || !within(stream.Form, want.form) {
			x.Fatalf("%s has %+v, and may have %+v; faults: %.500q", preset, stream.Form, want.form, stream.Faults)
		}
		for address, peer := range s.Peers {
			var got, expected []witness.Route
			if p := stream.Peers[address]; p != nil {
				got = slices.Collect(maps.Values(p.Views[view]))
			}
			for _, r := range peer.Views[view] {
				if slices.Contains(want.views, view) && (want.form.LongMessages || len(r.Communities) < 4096) {
					expected = append(expected, r)
				}
			}
			if err := same(view+" of "+address, got, "the plain stream's", expected); err != nil {
				return err
			}
		}
	}
	return nil
}

func within(f, allowed witness.Form) bool {
	return (!f.OneWayAddPath || allowed.OneWayAddPath) && (!f.TwoOctetPaths || allowed.TwoOctetPaths) &&
		(!f.LongMessages || allowed.LongMessages) && (!f.PeerUpTLVs || allowed.PeerUpTLVs) &&
		(!f.LocRIBFirst || allowed.LocRIBFirst) && (!f.HighStats || allowed.HighStats)
}
