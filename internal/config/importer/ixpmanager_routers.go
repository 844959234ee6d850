package importer

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// routerConfigs holds facts from the BIRD configurations that IXP Manager generates.
// They are read by the lines that its templates write, not by BIRD's grammar.
type routerConfigs struct {
	asn                uint32
	routerID           netip.Addr
	transit            words
	longest4, longest6 uint32
	passesNoExport     bool
	sessions           map[netip.Addr]*birdSession
	inOrder            []*birdSession
	portalFilters      []sourceLine
}

type birdSession struct {
	place                     sourceLine
	address                   netip.Addr
	asn, vlanInterface, limit uint32
	password                  string
	filter                    *birdFilter
	bfd, used                 bool
}

// A birdFilter is the import filter that all of a member's sessions in one file share.
type birdFilter struct{ skipsIRR, moreSpecifics bool }

// A routerReader reads one file.
type routerReader struct {
	*routerConfigs
	at      sourceLine
	filters map[uint32]*birdFilter
	filter  *birdFilter  // the last that began
	session *birdSession // while within one
	bfd     bool         // the template for all sessions has it
	err     error
}

var routerLines = []struct {
	pattern *regexp.Regexp
	read    func(r *routerReader, found []string)
}{
	{regexp.MustCompile(`^define routeserverasn\s*= *(\S+);`), func(r *routerReader, found []string) {
		asn := r.asNumber(found[1])
		if r.asn != 0 && r.asn != asn {
			r.fail("this is AS%d, but an earlier file is for AS%d", asn, r.asn)
		}
		r.asn = asn
	}},
	{regexp.MustCompile(`^router id (\S+);`), func(r *routerReader, found []string) { r.routerID = r.address(found[1]) }},
	{regexp.MustCompile(`^define TRANSIT_ASNS = \[(.*)\];`), func(r *routerReader, found []string) {
		r.transit = nil // each file repeats it
		for asn := range strings.FieldsSeq(strings.ReplaceAll(found[1], ",", " ")) {
			r.transit = append(r.transit, fmt.Sprint(r.asNumber(asn)))
		}
	}},
	{regexp.MustCompile(`^interpret communities off;`), func(r *routerReader, _ []string) { r.passesNoExport = true }},
	{regexp.MustCompile(`^if \( net ~ \[ 0\.0\.0\.0/0\{([1-9]\d*),32\} \]`), func(r *routerReader, found []string) { r.longest4 = r.number(found[1]) - 1 }},
	{regexp.MustCompile(`^if \( net ~ \[ ::/0\{([1-9]\d*),128\} \]`), func(r *routerReader, found []string) { r.longest6 = r.number(found[1]) - 1 }},
	{regexp.MustCompile(`^# UI Based Filtering`), func(r *routerReader, _ []string) { r.portalFilters = append(r.portalFilters, r.at) }},
	{regexp.MustCompile(`^filter f_import_as(\d+)`), func(r *routerReader, found []string) {
		r.filter = new(birdFilter)
		r.filters[r.asNumber(found[1])] = r.filter
	}},
	{regexp.MustCompile(`^bgp_large_community\.add\( IXP_LC_INFO_IRRDB_NOT_CHECKED`), func(r *routerReader, _ []string) { r.filter.skipsIRR = true }},
	{regexp.MustCompile(`^bgp_large_community\.add\( IXP_LC_INFO_IRRDB_FILTERED_LOOSE`), func(r *routerReader, _ []string) { r.filter.moreSpecifics = true }},
	{regexp.MustCompile(`^protocol bgp pb_(\d+)_as(\d+) from tb_rsclient`), (*routerReader).beginSession},
	{regexp.MustCompile(`^neighbor (\S+) as `), inSession(func(r *routerReader, value string) { r.session.address = r.address(value) })},
	{regexp.MustCompile(`^import limit (\S+) `), inSession(func(r *routerReader, value string) { r.session.limit = r.number(value) })},
	{regexp.MustCompile(`^password "([^"]*)";`), inSession(func(r *routerReader, value string) { r.session.password = value })},
	{birdBFD, func(r *routerReader, _ []string) { // in a template that the exchange has changed
		if r.session != nil {
			r.session.bfd = true
		} else {
			r.bfd = true
		}
	}},
	{regexp.MustCompile(`^\}$`), (*routerReader).endSession},
}

func inSession(read func(r *routerReader, value string)) func(*routerReader, []string) {
	return func(r *routerReader, found []string) {
		if r.session != nil {
			read(r, found[1])
		}
	}
}

func readRouterConfigs(files []File) (routerConfigs, error) {
	all := routerConfigs{sessions: map[netip.Addr]*birdSession{}}
	for _, f := range files {
		r := routerReader{routerConfigs: &all, at: sourceLine{file: f.Name}, filters: map[uint32]*birdFilter{}, filter: new(birdFilter)}
		before := len(all.inOrder)
		for line := range strings.Lines(string(f.Text)) {
			r.at.number++
			if r.read(strings.TrimSpace(line)); r.err != nil {
				return all, r.err
			}
		}
		switch {
		case r.session != nil:
			return all, fmt.Errorf("%s: the file ends within this session", r.session.place)
		case len(all.inOrder) == before:
			return all, fmt.Errorf("%s: it has no session of IXP Manager's BIRD 2 template for route servers", f.Name)
		}
	}
	return all, nil
}

func (r *routerReader) read(line string) {
	if line == "" || line[0] >= '0' && line[0] <= '9' { // most lines are parts of prefix lists
		return
	}
	for _, kind := range routerLines {
		if found := kind.pattern.FindStringSubmatch(line); found != nil {
			kind.read(r, found)
			return
		}
	}
}

func (r *routerReader) beginSession(found []string) {
	if r.session != nil {
		r.fail("a session begins within that of line %d", r.session.place.number)
	}
	r.session = &birdSession{place: r.at, vlanInterface: r.number(found[1]), asn: r.asNumber(found[2]), bfd: r.bfd}
	if r.session.filter = r.filters[r.session.asn]; r.session.filter == nil {
		r.fail("no filter f_import_as%d comes before this session", r.session.asn)
	}
}

func (r *routerReader) endSession([]string) {
	s := r.session
	if s == nil {
		return
	}
	if !s.address.IsValid() {
		r.fail("the session has no neighbor")
	}
	if earlier := r.sessions[s.address]; earlier != nil {
		r.fail("%s already has a session, in %s", s.address, earlier.place)
	}
	r.sessions[s.address], r.inOrder, r.session = s, append(r.inOrder, s), nil
}

func (r *routerReader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%s: %s", r.at, fmt.Sprintf(format, args...))
	}
}

func (r *routerReader) number(text string) uint32 {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		r.fail("%.60q is not a whole number from 0 to 4294967295", text)
	}
	return uint32(n)
}

func (r *routerReader) asNumber(text string) uint32 {
	asn, err := config.ParseASN(text)
	if err != nil {
		r.fail("%v", err)
	}
	return asn
}

func (r *routerReader) address(text string) netip.Addr {
	address, err := netip.ParseAddr(text)
	if err != nil {
		r.fail("%.60q is not an IP address", text)
	}
	return address.Unmap()
}
