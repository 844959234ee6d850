package route

import "testing"

func TestCarriesAgreesWithKinds(t *testing.T) {
	for _, words := range []string{
		"", "med=1 community=64500:1", "ext=rt:64500:1", "attr=16:c0:0002fbf4000000014300000000000002", "attr=40:c0:00",
	} {
		attrs, err := ParseAttrs("path=64510 nexthop=192.0.2.1 " + words)
		if err != nil {
			t.Fatal(err)
		}
		for kind := range ValidationState + 1 {
			var only AttrKinds
			only.Add(kind)
			if got, want := attrs.Carries(&only), attrs.Kinds().Has(kind); got != want {
				t.Errorf("%q carries %v: %v, want %v", words, kind, got, want)
			}
		}
	}
}
