package peername

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/config"
)

// Each peer's port is its number in the expectations.
var peers = []config.Peer{
	{Port: 1, Address: netip.MustParseAddr("192.0.2.1"), ASN: 64510, Group: "members", Description: "Müller  Netz"},
	{Port: 2, Address: netip.MustParseAddr("2001:db8::1"), ASN: 64510, Group: "members", Description: "Müller Netz"},
	{Port: 3, Address: netip.MustParseAddr("192.0.2.3"), ASN: 65546, Group: "Transit", Description: "Net", Labels: []string{"pop=Łódź"}},
	{Port: 4, Address: netip.MustParseAddr("192.0.2.40"), ASN: 64540, Description: "AS64510"},
	{Port: 5, Address: netip.MustParseAddr("192.0.2.5"), ASN: 64550, Description: "Großes Sør-İstanbul 64999"},
	{Port: 6, Address: netip.MustParseAddr("192.0.2.6"), ASN: 64560, Description: "192.0.2.9"},
	{Port: 7, Address: netip.MustParseAddr("192.0.2.7"), ASN: 64570},
}

func numbers(found []*config.Peer) (text string) {
	for _, p := range found {
		text += fmt.Sprint(p.Port)
	}
	return text
}

func TestNames(t *testing.T) {
	x := New(peers)
	for name, want := range map[string][3]string{ // Whole, Find, Filter
		"192.0.2.1":                  {"1", "1", "1"},
		" ::ffff:192.0.2.1":          {"1", "1", "1"},
		"2001:DB8:0::1":              {"2", "2", "2"},
		"192.0.2.4":                  {},
		"192.0.2.9":                  {},
		"2001:db8":                   {"", "", "2"},
		"AS64510":                    {"12", "12", "12"},
		"as 64510":                   {"12", "12", "12"},
		"1.10":                       {"3", "3", "3"},
		"64999":                      {},
		"members":                    {"12", "12", "12"},
		"transit":                    {"3", "3", "3"},
		"memb":                       {"", "", "12"},
		"POP=lodz":                   {"3", "3", "3"},
		"MULLER NETZ":                {"12", "12", "12"},
		"mu\u0308ller":               {"", "12", "12"},
		"net":                        {"3", "3", "123"},
		"grosses sor-istanbul 64999": {"5", "5", "5"},
		"":                           {"", "", "1234567"},
		"\u0308":                     {"", "", "1234567"},
		strings.Repeat("n", 5000):    {},
	} {
		assert.Equal(t, want, [3]string{numbers(x.Whole(name)), numbers(x.Find(name)), numbers(x.Filter(name))}, "%.40q", name)
	}
}

func TestHiddenLabelsCannotBeGuessed(t *testing.T) {
	x := NewPublic(peers)
	assert.Empty(t, x.Find("pop=Łódź"))
	assert.Empty(t, x.Filter("pop"))
}
