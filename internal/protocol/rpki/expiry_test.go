package rpki

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"

	"github.com/ribglass/ribglass/internal/config"
)

func jsonWith(fields ...string) string {
	const roa = `{"asn": 64500, "prefix": "192.0.2.0/24", "maxLength": 24, `
	return `{"roas": [` + roa + strings.Join(fields, "}, "+roa) + `}]}`
}

func csvWith(column, field string) string {
	return "ASN,IP Prefix,Max Length," + column + "\nAS64500,192.0.2.0/24,24" + field + "\n"
}

func TestEveryFormOfExpiryIsRead(t *testing.T) {
	const (
		end           expiry = 1800000000
		before, after        = `{"notAfter": "2027-01-15T07:00:00Z"}`, `{"notAfter": "2027-01-15T09:00:00Z"}`
		exact                = `{"notBefore": "2020-01-01T00:00:00Z", "notAfter": "2027-01-15T08:00:00Z"}`
	)
	for _, c := range []struct {
		text       string
		want       expiry
		unreadable string
	}{
		{jsonWith(`"expires": 1800000000`), end, ""},
		{jsonWith(`"expires": "1800000000"`), end, ""},
		{jsonWith(`"expires": 1800000000.0`), end, ""},
		{jsonWith(`"expires": "2027-01-15T09:00:00+01:00"`), end, ""},
		{jsonWith(`"expires": "2027-01-15 09:00:00+01:00"`), end, ""},
		{jsonWith(`"expires": "2027-01-15T09:00:00+0100"`), end, ""},
		{jsonWith(`"expires": 5`, `"expires": 1800000000`, `"expires": 7`), end, ""},
		{jsonWith(`"expires": 5`, `"ta": "a"`), never, ""},
		{jsonWith(`"expires": null`), never, ""},
		{jsonWith(`"expires": 0`), never, ""},
		{jsonWith(`"expires": 5`, `"expires": 1800000000000`), never, `roas[1]: "1800000000000" is neither`},
		{jsonWith(`"expires": -1`), never, `roas[0]: "-1"`},
		{jsonWith(`"source": [{"validity": ` + after + `, "chainValidity": ` + exact + `}, {"validity": ` + before + `}]`), end, ""},
		{jsonWith(`"source": [{"validity": ` + before + `}, {"type": "exception", "comment": "notAfter"}]`), never, ""},
		{jsonWith(`"source": []`), never, ""},
		{jsonWith(`"source": "ripe"`), never, ""},
		{csvWith("Expires", ",1800000000"), end, ""},
		{csvWith("Not After", ",2027-01-15 08:00:00"), end, ""},
		{csvWith("Not After", ",2027-01-15T08:00:00"), end, ""},
		{csvWith("Not After", ",N/A"), never, ""},
		{csvWith("Expires", ""), never, ""},
		{csvWith("Trust Anchor", ",5"), never, ""},
		{csvWith("Expires", ",1.8E+09"), never, `line 2: "1.8E+09"`},
	} {
		content, err := parse(strings.NewReader(c.text))
		if err != nil || len(content.vrps) != 1 {
			t.Fatalf("%s: got %v, %v", c.text, content, err)
		}
		if got := append(content.expiries, never)[0]; got != c.want {
			t.Errorf("%s: it expires at %d, want %d", c.text, got, c.want)
		}
		if got := content.unreadable; (got == nil) != (c.unreadable == "") || !strings.Contains(fmt.Sprint(got), c.unreadable) {
			t.Errorf("%s: the warning is %v, want %q", c.text, got, c.unreadable)
		}
	}
}

// writeExpiring writes roaA as expired, roaB with a minute left, and roaC with 70 seconds.
func writeExpiring(t *testing.T, path string) {
	now := time.Now().Unix()
	writeFile(t, path, fmt.Appendf(nil, "ASN,IP Prefix,Max Length,Expires\n"+
		"AS64500,192.0.2.0/24,24,%d\nAS64501,198.51.100.0/22,24,%d\nAS64502,2001:db8::/32,48,%d\n", now, now+60, now+70))
}

func TestAnExpiredVRPGoesOutOfForce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps")
	withRig(t, func(r *rig) {
		logged := test.NewLocal(r.source.log.(*logrus.Logger))
		expectExpired := func(count int, line string) {
			r.Helper()
			if got := r.source.Status()[0]; got.Expired != count || got.VRPs != 3-count {
				r.Errorf("status %+v, want %d expired", got, count)
			}
			if got := logged.LastEntry(); got.Level != logrus.ErrorLevel || !strings.HasPrefix(got.Message, line) {
				r.Errorf("the log ends with %q, want %q", got.Message, line)
			}
		}
		writeExpiring(t, path)
		if change, _, err := Preview(nil, []string{path}); err != nil || !slices.Equal(change.Table.vrps, vrps(roaB, roaC)) {
			r.Errorf("the preview is %+v, %v", change, err)
		}
		r.source.Configure(&config.RPKI{Files: []string{path}})
		r.expect(roaB, roaC)
		expectExpired(1, "1 of 3 VRPs have expired")
		time.Sleep(59 * time.Second)
		r.expectNoChange()
		time.Sleep(time.Second)
		r.expect(roaC)
		expectExpired(2, "2 of 3 VRPs have expired")

		writeFile(t, path, []byte("nonsense"))
		time.Sleep(10 * time.Second)
		r.expect()
		r.expectDown("neither JSON nor CSV", 0)
		expectExpired(3, "all 3 VRPs have expired")

		writeExpiring(t, path)
		time.Sleep(3 * pollInterval)
		r.expect(roaB, roaC)
	})
}

func TestExpiriesCanBeIgnored(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps")
	withRig(t, func(r *rig) {
		writeExpiring(t, path)
		cfg := &config.RPKI{Files: []string{path}}
		if warnings, err := CheckFiles(cfg); err != nil || !strings.Contains(fmt.Sprint(warnings), path+": 1 of 3 VRPs have expired") {
			r.Errorf("the check gives %v, %v", warnings, err)
		}
		r.source.Configure(cfg)
		r.expect(roaB, roaC)

		cfg = &config.RPKI{Files: []string{path}, IgnoreExpires: true}
		r.source.Configure(cfg)
		change := r.expect(roaA, roaB, roaC)
		time.Sleep(time.Hour)
		r.expectNoChange()
		warnings, checkErr := CheckFiles(cfg)
		if _, changed, err := PreviewFiles(change.Table, cfg); changed || err != nil || checkErr != nil || len(warnings) > 0 {
			r.Errorf("the preview gives %v, %v, and the check %v, %v", changed, err, warnings, checkErr)
		}
	})
}
