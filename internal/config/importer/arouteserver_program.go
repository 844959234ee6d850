package importer

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
)

// arsSources are the registries that ARouteServer asks by default.
var arsSources = words{"RIPE", "APNIC", "AFRINIC", "ARIN", "NTTCOM", "ALTDB", "BBOI", "BELL", "JPIRR", "LEVEL3", "RADB", "TC"}

// arsOwnKeys are the keys of arouteserver.yml that say only how that program runs.
var arsOwnKeys = []string{
	"cfg_dir", "cfg_general", "cfg_clients", "cfg_bogons", "logging_config_file", "cache_dir", "bgpq3_path", "check_new_release",
}

func isProgramKey(n *node) bool {
	return strings.HasPrefix(n.key, "bgpq3_") || slices.Contains(arsOwnKeys, n.key)
}

// readProgram reads arouteserver.yml, which may be absent.
func (a *arsConversion) readProgram(program *node) {
	irr := &a.out.IRR
	for _, source := range program.get("bgpq3_sources").words() {
		irr.Sources = append(irr.Sources, source)
	}
	if irr.Sources == nil {
		irr.Sources = arsSources
	}
	for at, host := range program.get("bgpq3_host").words() {
		if irr.Server != "" {
			a.note(at, "only the first server is asked; while it fails, the last good data stays")
			break
		}
		irr.Server = host
	}
	irr.Jobs = min(program.get("threads").number(0), config.MaxIRRJobs)
	irr.Timeout = seconds(program.get("bgpq3_timeout").number(0))
	for _, key := range arsOwnKeys {
		a.noteIfGiven(program.get(key), "concerns only the running of ARouteServer")
	}
	a.noteIfGiven(program.get("cache_expiry"), "irr.refresh and peeringdb.refresh say how often data is fetched")
	a.noteIfGiven(program.get("rtt_getter_path"), "the program is not run: round-trip times come from --rtt-file")
	for _, usual := range [][2]string{{"templates_dir", "templates"}, {"template_name", "main.j2"}} {
		if value := program.get(usual[0]); value.text() != "" && value.text() != usual[1] {
			a.warn(value, "what your own templates change is not carried over")
		}
	}
}

// readRTTs reads lines such as "192.0.2.10 12.5", in milliseconds as ARouteServer's
// RTT program prints them.
func (a *arsConversion) readRTTs() error {
	f := a.extras.RTTs
	switch {
	case f == nil && a.needsRTTs:
		a.warn(a.general.get("rtt_thresholds"), "the RTT communities do nothing until peers have their round-trip times: use --rtt-file")
		return nil
	case f == nil:
		return nil
	case !a.needsRTTs:
		return fmt.Errorf("%s: general.yml has no community that needs round-trip times", f.Name)
	}
	a.rtts = map[netip.Addr]string{}
	at := sourceLine{file: f.Name}
	for line := range strings.Lines(string(f.Text)) {
		at.number++
		line, _, _ = strings.Cut(line, "#")
		fields := rttFields(line)
		if len(fields) == 0 {
			continue
		}
		address, err := netip.ParseAddr(fields[0])
		if err != nil || len(fields) != 2 {
			return fmt.Errorf("%s: expected an address and its round-trip time in milliseconds, as in \"192.0.2.10 12.5\"", at)
		}
		if _, again := a.rtts[address.Unmap()]; again {
			return fmt.Errorf("%s: %s is listed twice", at, address)
		}
		rtt, ok := roundTripTime(fields[1])
		if !ok {
			return fmt.Errorf("%s: %.30q is neither a number of milliseconds nor None", at, fields[1])
		}
		a.rtts[address.Unmap()] = rtt
	}
	if len(a.rtts) == 0 {
		return fmt.Errorf("%s: it has no round-trip times", f.Name)
	}
	return nil
}

// rttFields splits a line at its spaces. A spreadsheet's export may also have quotes, and a
// comma or a semicolon after the address. A later comma stays, as it may be a decimal one.
func rttFields(line string) []string {
	line = strings.TrimSpace(strings.ReplaceAll(line, `"`, " "))
	if end := strings.IndexAny(line, ",;"); end >= 0 && len(strings.FieldsFunc(line[:end], isBlank)) <= 1 {
		line = line[:end] + " " + line[end+1:]
	}
	return strings.FieldsFunc(line, isBlank)
}

// roundTripTime rounds as ARouteServer does. None and 0 both mean that there is no time.
func roundTripTime(text string) (rtt string, ok bool) {
	if strings.EqualFold(text, "none") {
		return "", true
	}
	ms, err := strconv.ParseFloat(text, 64)
	if err != nil || ms < 0 || math.IsNaN(ms) || math.IsInf(ms, 0) {
		return "", false
	}
	if ms == 0 {
		return "", true
	}
	return fmt.Sprintf("%.0fms", min(max(math.RoundToEven(ms), 1), 60_000)), true
}
