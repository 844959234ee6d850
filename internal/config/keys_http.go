package config

import (
	"net/netip"
	"strings"
)

const maxHTTPHosts = 100

var httpSection = orOff(pointerTo(object(
	required(field("listen", "An address and port, or off.", orOff(ownListener), func(h *HTTP) *netip.AddrPort { return &h.Listen })),
	field("public", "Serve only what members may see: no labels, file paths, messages, stations or metrics. Default: false.",
		boolean, func(h *HTTP) *bool { return &h.Public }),
	field("private-listen", "A second address and port, which serves everything even if public is true. Default: off.",
		orOff(ownListener), func(h *HTTP) *netip.AddrPort { return &h.PrivateListen }),
	field("hosts", "The names and addresses that a request's Host header may have. Default: any.",
		pointerTo(listOf(scalar(stringSchema, parseHTTPHost), 1, maxHTTPHosts)), func(h *HTTP) **[]string { return &h.Hosts }),
	field("profiling", "Serve Go's profiles. Default: false.", boolean, func(h *HTTP) *bool { return &h.Profiling }),
).then(checkHTTP))).then(dropIfNotListening[HTTP])

func checkHTTP(v value, h *HTTP) {
	if h.Public && h.Profiling && !h.PrivateListen.IsValid() {
		v.at("profiling").warn("a public looking glass serves no profiles; add private-listen for them")
	}
}

func parseHTTPHost(text string) (string, error) {
	host, ok := CanonicalHTTPHost(text)
	if !ok {
		return "", invalid(text, "a host name or an address, such as lg.example.net, without a scheme, a port or a wildcard")
	}
	return host, nil
}

// CanonicalHTTPHost returns one spelling of a host name or an address, and whether it is one.
func CanonicalHTTPHost(host string) (string, bool) {
	if inner, ok := strings.CutPrefix(host, "["); ok && strings.HasSuffix(inner, "]") {
		host = strings.TrimSuffix(inner, "]")
	}
	host, ok := canonicalHost(host)
	return strings.TrimSuffix(host, "."), ok
}
