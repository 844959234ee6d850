package rpki

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/aspa"
	"github.com/ribglass/ribglass/internal/core/route"
)

func announceASPA(asns ...uint32) pdu { return newPDU(2, aspaRecord, 1<<8, words(asns...)) }
func withdrawASPA(asns ...uint32) pdu { return newPDU(2, aspaRecord, 0, words(asns...)) }

// pairsText writes each pair as customer>provider.
func pairsText(pairs []aspa.Pair) string {
	var texts []string
	for _, p := range pairs {
		texts = append(texts, fmt.Sprintf("%d>%d", p.Customer(), p.Provider()))
	}
	return strings.Join(texts, " ")
}

// expectASPAs requires exactly one change, to a table of these pairs and entries.
func (r *rig) expectASPAs(want string, entries ...string) Change {
	r.Helper()
	change, got := r.expect(entries...), ""
	if table := change.Table.ASPAs(); table != nil {
		got = pairsText(table.Pairs())
	}
	if got != want {
		r.Fatalf("the ASPA records are %q, want %q", got, want)
	}
	return change
}

// checkPairs requires a set of which a table finds every provider.
func checkPairs(t *testing.T, pairs []aspa.Pair) {
	t.Helper()
	if !slices.Equal(pairs, pairSet(slices.Clone(pairs))) {
		t.Fatalf("not a set: %s", pairsText(pairs))
	}
	table := aspa.NewTable(pairs)
	for _, p := range pairs {
		path := append(route.ASPath{byte(route.SegmentSequence), 2}, words(p.Provider(), p.Customer())...)
		if state := table.Verify(path, aspa.Upstream); (state == route.ASPAValid) != (p.Provider() != 0) {
			t.Fatalf("%s is %s under %s", path, state, pairsText(pairs))
		}
	}
}

func TestASPARecordsAreReplacedAndWithdrawn(t *testing.T) {
	withRig(t, func(r *rig) {
		r.useCaches("one")
		c := r.load("one", roaA)
		r.expect(roaA)
		c.update(2, pdu("\x02\x0b\x01\x00\x00\x00\x00\x14\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00\x03"), announceASPA(4, 0), announceASPA(5, 9, 0, 9))
		first := r.expectASPAs("1>2 1>3 4>0 5>0 5>9", roaA)
		if status := r.source.Status()[0]; status.ASPAs != 3 || first.Covers(prefix("192.0.2.0/24")) {
			r.Errorf("status %+v; or the change covers a prefix", status)
		}
		c.update(3, announce(roaB), announceASPA(1, 2, 3))
		if r.expect(roaA, roaB).Table.ASPAs() != first.Table.ASPAs() {
			r.Error("a change of VRPs alone made new ASPA records")
		}
		c.update(4, announceASPA(1, 7), withdrawASPA(4), withdrawASPA(5), announceASPA(5, 8))
		r.expectASPAs("1>7 5>8", roaA, roaB)
		c.update(5, announceASPA(6, 7), withdrawASPA(6))
		r.expectNoChange()
		c.send(refusal(2, cacheRestart))
		r.expectDown("restarting", 2)
		c = r.load("one", roaA, roaB)
		r.expectASPAs("", roaA, roaB)
		c.update(2, announceASPA(1, 7))
		r.expectASPAs("1>7", roaA, roaB)
		c.send(refusal(2, cacheShutdown))
		r.expectASPAs("")
	})
}

func TestABadASPAPDUCostsNoVRP(t *testing.T) {
	for name, c := range map[string]struct {
		payload pdu
		code    errorCode
	}{
		"layout of revision 10": {newPDU(2, aspaRecord, 0, words(1<<24|1, 64500, 64501)), providerListError},
		"no provider":           {announceASPA(1), providerListError},
		"customer 0":            {announceASPA(0, 1), corruptData},
		"no customer":           {announceASPA(), corruptData},
		"odd length":            {newPDU(2, aspaRecord, 1<<8, make([]byte, 9)), corruptData},
		"unknown withdrawal":    {withdrawASPA(2), unknownWithdrawal},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.useCaches("one")
				cache := r.load("one", roaA)
				r.expect(roaA)
				cache.update(2, announceASPA(1, 2), c.payload)
				cache.awaitReport(c.code)
				r.expectNoChange()

				// Only a cache that repeats the fault in a whole answer is asked for version 1.
				cache = r.accept("one")
				cache.await(newPDU(2, resetQuery, 0, nil))
				cache.send(answer(1, announce(roaB), c.payload))
				cache.awaitReport(c.code)
				cache = r.accept("one")
				cache.await(newPDU(1, resetQuery, 0, nil))
				cache.send(newPDU(1, cacheResponse, 3, nil), record{vrps(roaB)[0], true}.encode(1), newPDU(1, endOfData, 3, words(5, 100, 50, 700)))
				r.expectASPAs("", roaB)
			})
		})
	}
}

var aspaExports = map[string]string{
	"rpki-client": `{"metadata": {"aspas": 2}, "roas": [], "aspas": [
		{"customer_asid": 7, "expires": 4000000000, "providers": [0]},
		{"customer_asid": 1, "expires": 4000000000, "providers": [2, 4200000000]},
		{"customer_asid": 1, "expires": 5, "providers": [2, 3]}]}`,
	"rpki-client 8.2": `{"roas": [], "provider_authorizations": {
		"ipv4": [{"customer_asid": 1, "providers": [2]}, {"customer_asid": 7, "providers": [0]}],
		"ipv6": [{"customer_asid": 1, "providers": [4200000000]}]}}`,
	"Routinator": `{"aspas": [
		{"customer": "AS1", "providers": ["AS4200000000", "AS2"], "ta": "a"}, {"customer": "AS7", "providers": [], "ta": "a"}]}`,
	"jsonext": `{"aspas": [
		{"customer": "AS1", "providers": ["AS2", "AS4200000000"], "source": [{"type": "exception", "path": null}]},
		{"customer": "AS7", "providers": ["AS0"], "source": [{"validity": {"notAfter": "2100-01-01T00:00:00Z"}}]},
		{"customer": "AS8", "providers": ["AS1"], "source": [{"validity": {"notAfter": "2001-01-01T00:00:00Z"}}]}], "roas": []}`,
}

func TestASPAFileFormats(t *testing.T) {
	for name, text := range aspaExports {
		content, err := parse(strings.NewReader(text))
		if got := pairsText(content.unexpired(time.Unix(1800000000, 0)).aspas); err != nil || got != "1>2 1>4200000000 7>0" {
			t.Errorf("%s: got %s, %v, %v", name, got, content.aspas.fault, err)
		}
		for cut := range len(text) {
			if _, err := parse(strings.NewReader(text[:cut])); err == nil {
				t.Errorf("%q was read", text[:cut])
			}
		}
	}
}

func TestABadASPARecordCostsNoVRP(t *testing.T) {
	const good = `[{"customer": 1, "providers": [2]}, `
	for _, c := range [][2]string{
		{`2`, "aspas: expected a list"},
		{good + `7]`, "aspas[1]: expected an object"},
		{good + `null]`, `aspas[1]: needs one "customer_asid"`},
		{good + `{"customer": 3}]`, `aspas[1]: needs one`},
		{good + `{"customer": 3, "providers": null}]`, `aspas[1]: needs one`},
		{good + `{"customer": 3, "customer_asid": 4, "providers": [5]}]`, `aspas[1]: needs one`},
		{good + `{"customer": 0, "providers": [5]}]`, "aspas[1]: the customer is AS0"},
		{good + `{"customer": 3, "providers": "AS5"}]`, "aspas[1]: expected a list"},
		{good + `{"customer": 3, "providers": [4294967296]}]`, `aspas[1]: "4294967296" is not an AS number`},
	} {
		path := filepath.Join(t.TempDir(), "vrps")
		writeFile(t, path, []byte(`{"aspas": `+c[0]+", "+string(exportJSON(vrps(roaA))[1:])))
		cfg := &config.RPKI{Files: []string{path}}
		warnings, err := CheckFiles(cfg)
		if err != nil || len(warnings) != 1 || !strings.HasPrefix(warnings[0].Message, c[1]) {
			t.Errorf("%s: got %v, %v; want %q", c[0], warnings, err, c[1])
		}
		if change, _, _ := PreviewFiles(nil, cfg); change.Table.Len() != 1 || change.Table.ASPAs() != nil {
			t.Errorf("%s: got %+v", c[0], change.Table)
		}
	}
}

func TestASPARecordsAreUnitedUntilTheyExpire(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps")
	withRig(t, func(r *rig) {
		writeFile(t, path, fmt.Appendf(nil, `{"aspas": [{"customer_asid": 1, "providers": [2], "expires": %d}]}`, time.Now().Unix()+10))
		cfg := &config.RPKI{Files: []string{path}, Caches: []config.Cache{{Address: "one"}}}
		r.source.Configure(cfg)
		r.expectASPAs("1>2")
		r.load("one").update(2, announceASPA(1, 3), announceASPA(4, 0))
		r.expectASPAs("1>2 1>3 4>0")
		time.Sleep(11 * time.Second)
		r.expectASPAs("1>3 4>0")
		if warnings, _ := CheckFiles(cfg); len(warnings) != 1 || !strings.HasPrefix(warnings[0].Message, "1 of 1 ASPA records have expired") {
			r.Errorf("the warnings are %v", warnings)
		}
		cfg.IgnoreExpires = true
		r.source.Configure(cfg)
		r.expectASPAs("1>2 1>3 4>0")
		time.Sleep(testExpire)
		r.expectASPAs("1>2")
	})
}
