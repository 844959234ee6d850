package config

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/ribglass/ribglass/internal/core/route"
)

var (
	hostAddress = scalar(stringSchema, parseHostAddress)
	network     = scalar(stringSchema, parseNetwork)
	remote      = scalar(stringSchema, parseRemote)
	listener    = scalar(stringSchema, parseListener)

	bgpIdentifier = scalar(stringSchema, func(text string) (netip.Addr, error) {
		id, err := netip.ParseAddr(text)
		if err != nil || !id.Is4() || id.IsUnspecified() {
			return id, invalid(text, "an identifier: want the form of an IPv4 address, other than 0.0.0.0")
		}
		return id, nil
	})

	// nextHops reads up to one address for each family.
	nextHops = mapOr(
		perFamily("The next hop for this family.", func(f route.Family) reader[netip.Addr] {
			return hostAddress.then(func(v value, a *netip.Addr) {
				*a = a.WithZone("")
				if a.IsValid() && a.BitLen() != f.MaxBits() {
					v.fail("%s is not an %s address", *a, f)
				}
			})
		}),
		each(adding(hostAddress, func(v value, hops *[route.NumFamilies]netip.Addr, a netip.Addr) {
			if f := familyOf(a); hops[f].IsValid() {
				v.fail("%s already has the next hop %s", f, hops[f])
			} else {
				hops[f] = a.WithZone("")
			}
		}), 0, route.NumFamilies))

	// The last label of a name is not all digits, or 192.0.2.300 would be one.
	hostName = regexp.MustCompile(`^(\w[\w-]*\.)*(\d[\w-]*)?[A-Za-z][\w-]*\.?$`)
	zoneName = regexp.MustCompile(`^[\w.@-]{0,15}$`)
)

// familyOf returns the unicast family of an address.
func familyOf(a netip.Addr) route.Family {
	if a.Is4() {
		return route.IPv4
	}
	return route.IPv6
}

func parseAddress(text string) (netip.Addr, error) {
	a, err := netip.ParseAddr(text)
	switch {
	case err == nil && zoneName.MatchString(a.Zone()):
		return a.Unmap(), nil
	case err != nil && strings.Contains(err.Error(), "leading zero"):
		return a, invalid(text, "an IP address: a leading zero may mean octal, so leave it out")
	case strings.Contains(text, "/"):
		return a, invalid(text, "an IP address: leave out the prefix length")
	}
	return a, invalid(text, "an IP address")
}

func parseHostAddress(text string) (netip.Addr, error) {
	a, err := parseAddress(text)
	if err == nil && (a.WithZone("").IsUnspecified() || a.IsMulticast()) {
		return a, invalid(text, "the address of a host")
	}
	return a, err
}

func parsePrefix(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(text)
	if err != nil {
		if a, err := netip.ParseAddr(text); err == nil && a.Zone() == "" {
			return p, fmt.Errorf("%s has no length (did you mean \"%s/%d\"?)", quote(text), a, a.BitLen())
		}
		return p, invalid(text, "a prefix such as 192.0.2.0/24 or 2001:db8::/32")
	}
	// Either the address or the length is wrong, and a guess could admit far too much.
	if masked := p.Masked(); masked != p {
		return p, fmt.Errorf("%s has host bits set (did you mean \"%s\"?)", quote(text), masked)
	}
	return p, nil
}

// parseNetwork reads a prefix, or an address as the prefix of that host alone.
func parseNetwork(text string) (netip.Prefix, error) {
	if strings.Contains(text, "/") {
		return parsePrefix(text)
	}
	a, err := parseAddress(text)
	return netip.PrefixFrom(a, a.BitLen()), err
}

// parseListener reads ADDRESS:PORT, localhost:PORT, or :PORT for all addresses.
func parseListener(text string) (netip.AddrPort, error) {
	host, portText, splitErr := net.SplitHostPort(text)
	switch host {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	a, addressErr := parseAddress(host)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || addressErr != nil || portErr != nil {
		return netip.AddrPort{}, invalid(text, `an address and port such as 127.0.0.1:8080 or "[::1]:8080"`)
	}
	return netip.AddrPortFrom(a, uint16(port)), nil
}

// parseRemote reads HOST:PORT, and returns it in one spelling.
func parseRemote(text string) (string, error) {
	host, portText, splitErr := net.SplitHostPort(text)
	host, ok := canonicalHost(host)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || !ok || portErr != nil || port == 0 {
		return "", invalid(text, `a host and port such as 192.0.2.1:3323, "[2001:db8::1]:3323" or host.example:3323`)
	}
	return net.JoinHostPort(host, strconv.FormatUint(port, 10)), nil
}

func canonicalHost(host string) (string, bool) {
	if a, err := parseAddress(host); err == nil {
		return a.String(), true
	}
	const longestName = 254
	return strings.ToLower(host), len(host) <= longestName && hostName.MatchString(host)
}
