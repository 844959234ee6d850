package web

import (
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/speaker"
)

// crawlKey tells the links apart that a crawl should follow. There is no end of moments, so of
// the links into the archive it takes one for each page and set of parameters.
func crawlKey(link *url.URL) string {
	query := link.Query()
	if !query.Has("at") && !query.Has("span") && link.Path != "/changes" {
		return link.String()
	}
	return fmt.Sprint(link.Path, slices.Sorted(maps.Keys(query)))
}

// newPastExchange returns the sample exchange after Alder has withdrawn 198.51.100.0/24 and
// then left, and a parameter for the time before that.
func newPastExchange(t *testing.T) (x *exchange, before string) {
	x = newSampleExchange(t)
	before = "at=" + url.QueryEscape(time.Now().In(time.FixedZone("", 3600)).Format(time.RFC3339Nano))
	x.alder.Withdraw("198.51.100.0/24")
	x.await(func(peers []speaker.PeerStatus) bool { return peers[0].Routes[route.AdjInPre].Total() == 4 })
	x.alder.Notify(6, 2, append([]byte{byte(len(markup))}, markup...)...)
	x.await(func(peers []speaker.PeerStatus) bool { return peers[2].Routes[route.AdjOutPost].Total() == 1 })
	return x, before
}

func TestAPageOfThePastEqualsThePageThen(t *testing.T) {
	t.Parallel()
	x := newSampleExchange(t)
	listed := func(path string) (rows []string) {
		for _, r := range decode[peerPage](x, path).Listing.Routes {
			rows = append(rows, r.Prefix.String()+r.From.Name()+r.Attributes.ASPath+r.RPKI+r.RejectedBy+r.Reason)
		}
		return rows
	}
	then := map[string][]string{}
	for _, list := range routeLists {
		for _, peer := range []string{"127.0.9.1", "127.0.9.3"} {
			path := "/peer?format=json&peer=" + peer + "&view=" + list.Name
			then[path] = listed(path)
		}
	}
	const question = "/prefix?format=json&prefix=203.0.113.9&peer=cedar"
	answer, at := decode[prefixPage](x, question), "&at="+time.Now().UTC().Format(time.RFC3339Nano)
	x.alder.Close()
	x.birch.Close()
	x.await(func(peers []speaker.PeerStatus) bool { return peers[2].Routes[route.AdjOutPre].Total() == 0 })

	for path, rows := range then {
		assert.Equal(t, rows, listed(path+at), path)
	}
	past := decode[prefixPage](x, question+at)
	assert.Equal(t, answer.Answers, past.Answers)
	assert.Equal(t, answer.Audiences, past.Audiences)
	assert.True(t, strings.HasSuffix(past.At.Text, " UTC"), past.At.Text)
	assert.Equal(t, 3, decode[overviewPage](x, "/?format=json"+at).Up)
}

func TestLinksAndFormsKeepThePagesMoment(t *testing.T) {
	t.Parallel()
	x, before := newPastExchange(t)
	links, forms := regexp.MustCompile(`<a [^>]*href="([^"#]+)[^>]*>`), regexp.MustCompile(`(?s)<form.*?</form>`)
	for _, path := range []string{"/?", "/routes?", "/peer?peer=127.0.9.1&", "/prefix?prefix=203.0.113.0/24&peer=cedar&", "/changes?", "/flaps?"} {
		page := x.get(path + before)
		assert.Regexp(t, `This is the past: <b>\S+ \S+ &#43;01:00</b>`, page, path)
		assert.NotContains(t, page, "<img src=x", path)
		for _, link := range links.FindAllStringSubmatch(page, -1) {
			to, err := url.Parse(html.UnescapeString(link[1]))
			require.NoError(t, err)
			if !strings.Contains(link[0], `rel="now"`) && !strings.Contains(link[0], `rel="moment"`) && to.Path != "metrics" {
				kept, _ := time.Parse(time.RFC3339, to.Query().Get("at"))
				asked, _ := url.ParseQuery(before)
				assert.Equal(t, asked.Get("at"), kept.Format(time.RFC3339Nano), "%s has %s", path, link[0])
			}
		}
		for _, form := range forms.FindAllString(page, -1) {
			assert.Contains(t, form, `name="at"`, path)
		}
	}
	assert.Equal(t, "peer?peer=127.0.9.3&"+before, x.fetch("/search?q=cedar&"+before).header.Get("Location"))
	assert.Regexp(t, `href="routes\?at=\d{4}-`, x.get("/?at=now"), "a relative time must not move from page to page")
}

func TestTheTimelineOfAPrefixThatIsGone(t *testing.T) {
	t.Parallel()
	x, _ := newPastExchange(t)
	p := decode[prefixPage](x, "/prefix?format=json&prefix=198.51.100.7")
	assert.Equal(t, "198.51.100.0/24", p.Prefix.String())
	assert.Empty(t, p.Candidates)
	require.NotEmpty(t, p.Timeline.Moments)
	last := p.Timeline.Moments[0]
	assert.Equal(t, "update from 127.0.9.1", last.Cause.Text)
	var views []string
	for _, c := range last.Changes {
		assert.Equal(t, "withdrawn", c.Kind)
		views = append(views, c.View)
	}
	assert.Equal(t, []string{"adj-in-pre", "adj-in-post", "loc-rib", "adj-out-pre", "adj-out-post"}, views)
	assert.Equal(t, []member{{memberAddress(3), 64512, "Cedar"}}, last.Changes[4].Peers, "Birch was never sent it")

	page := x.get("/prefix?prefix=203.0.113.0/24")
	assert.Contains(t, page, html.EscapeString("<img src=x"), "why the session ended")
	assert.NotContains(t, page, "<img src=x")
	assert.NotContains(t, x.get("/prefix?prefix=203.0.113.0/24&live=1"), "Timeline", "an automatic update reads no archive")
}

func TestAPeersGraphsAndTheFlaps(t *testing.T) {
	t.Parallel()
	x, _ := newPastExchange(t)
	h := decode[peerPage](x, "/peer?format=json&peer=127.0.9.1").History
	require.NotEmpty(t, h.Marks)
	assert.Equal(t, "session with 127.0.9.1 lost", h.Marks[0].Cause.Text)
	assert.Contains(t, x.get("/peer?peer=127.0.9.1"), `<line class="session-down"`)
	assert.Contains(t, x.get("/peer?peer=127.0.9.1&span=7d"), "The archive has nothing before")

	flaps := decode[flapsPage](x, "/flaps?format=json")
	assert.Contains(t, flaps.Prefixes, flappedPrefix{netip.MustParsePrefix("198.51.100.0/24"), 1, 2, member{memberAddress(1), 64510, "Alder"}})
	require.NotEmpty(t, flaps.Peers)
	assert.Equal(t, []any{"Alder", uint64(1)}, []any{flaps.Peers[0].Peer.Description, flaps.Peers[0].LostSessions})
}

func TestQuestionsAboutThePastThatHaveNoAnswer(t *testing.T) {
	t.Parallel()
	with, without := newExchange(t, story), newExchange(t, preamble)
	for _, c := range []struct {
		x          *exchange
		path, want string
		status     int
	}{
		{with, "/?at=soon", "is not a time", http.StatusBadRequest},
		{with, "/routes?at=2199-01-01", "is in the future", http.StatusBadRequest},
		{with, "/routes?at=2020-01-01", "is not recorded", http.StatusNotFound},
		{with, "/changes?since=1h&until=2h", "before it begins", http.StatusBadRequest},
		{with, "/changes?older=x", "cursor", http.StatusBadRequest},
		{with, "/changes?older=1.1.x", "cursor", http.StatusBadRequest},
		{with, "/changes?peer=nobody", "no peer has had", http.StatusNotFound},
		{with, "/changes?view=import-rejected", "want one of", http.StatusBadRequest},
		{with, "/peer?peer=127.0.9.1&span=2h", "want 10m", http.StatusBadRequest},
		{with, "/peer?peer=127.0.9.77", "there is no peer", http.StatusNotFound},
		{without, "/?at=03:12", "keeps no archive", http.StatusNotFound},
		{without, "/flaps", "keeps no archive", http.StatusNotFound},
	} {
		r := c.x.fetch(c.path)
		assert.Equal(t, c.status, r.status, c.path)
		assert.Contains(t, r.body, c.want, c.path)
	}
	assert.NotRegexp(t, `Changes|Flaps|name="at"`, without.get("/"))
}

func TestAPublicGapNamesNoFile(t *testing.T) {
	g := speaker.Gap{From: minute(0), To: minute(5), Kind: speaker.GapDamaged, File: "/zqpath/zqfile", Detail: "zqerror"}
	assert.Regexp(t, "zqfile.*zqerror", gapRowOf(&access{}, g, time.UTC).Text)
	assert.Regexp(t, "03:05:00 UTC: a file is damaged.$", gapRowOf(&access{public: true}, g, time.UTC).Text)
}
