package collector

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"
)

// Test streams are hexadecimal text, assembled from the RFCs' diagrams.

var member = netip.MustParseAddr("192.0.2.10")

const (
	memberAddress = "000000000000000000000000c000020a"
	noAddress     = "00000000000000000000000000000000"
	stamp         = "6553f100 000f423f" // 1700000000.999999
	bothFamilies  = "0104 00010001 0104 00020001"
)

func unhex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(parts, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func size(parts ...string) int { return len(unhex(parts...)) }

func bmp(kind int, body ...string) string {
	return fmt.Sprintf("03%08x%02x%s", 6+size(body...), kind, strings.Join(body, ""))
}

func bgp(kind int, body ...string) string {
	return fmt.Sprintf("%s%04x%02x%s", strings.Repeat("ff", 16), 19+size(body...), kind, strings.Join(body, ""))
}

func item(kind int, value string) string { return fmt.Sprintf("%04x%04x%s", kind, size(value), value) }
func text(kind int, value string) string { return item(kind, hex.EncodeToString([]byte(value))) }

func memberHeader(flags int) string {
	return fmt.Sprintf("00%02x 0000000000000000 %s 0000fbfe 0a00000a %s", flags, memberAddress, stamp)
}

func locRIBHeader(flags int) string {
	return fmt.Sprintf("03%02x 0000000000000000 %s 0000fbf4 0a000001 %s", flags, noAddress, stamp)
}

func openOf(asn, id, capabilities string) string {
	capabilities += "4104 0000" + asn
	return bgp(1, "04", asn, "005a", id, fmt.Sprintf("%02x02%02x", size(capabilities)+2, size(capabilities)), capabilities)
}

func ourOpen(capabilities string) string   { return openOf("fbf4", "0a000001", capabilities) }
func theirOpen(capabilities string) string { return openOf("fbfe", "0a00000a", capabilities) }

func memberUp(ours, theirs string, tlvs ...string) string {
	return bmp(3, memberHeader(0), "000000000000000000000000c0000201 00b3 c001", ours, theirs, strings.Join(tlvs, ""))
}

func locRIBUp(capabilities string) string {
	return bmp(3, locRIBHeader(0), noAddress, "00000000", ourOpen(capabilities), ourOpen(capabilities), text(3, "global"))
}

func updateOf(withdrawn, attributes, nlri string) string {
	return bgp(2, fmt.Sprintf("%04x%s%04x%s%s", size(withdrawn), withdrawn, size(attributes), attributes, nlri))
}

const (
	pathAttributes = "40010100 400206 0201 0000fbfe"
	attributes     = pathAttributes + "400304 c000020a"
	prefix4        = "18 cb0071"   // 203.0.113.0/24
	prefix6        = "20 20010db8" // 2001:db8::/32
)

func announce6(nlri string) string {
	reach := "0002 01 10 20010db8000000000000000000000001 00" + nlri
	return updateOf("", fmt.Sprintf("800e%02x%s%s", size(reach), reach, pathAttributes), "")
}

var (
	initiation = bmp(4, text(1, "a router"), text(2, "rs1"))
	plainUp    = memberUp(ourOpen(bothFamilies), theirOpen(bothFamilies))
	announce4  = updateOf("", attributes, prefix4)
)

func replayOf(messages ...string) (*Replay, error) {
	replay := NewReplay()
	return replay, replay.Consume(bytes.NewReader(unhex(messages...)), nil)
}
