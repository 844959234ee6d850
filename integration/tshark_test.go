package integration

import (
	"fmt"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
)

const (
	capture = "/lab/out/capture.pcapng"
	faulty  = `(_ws.malformed || _ws.expert.severity == "Error")`
)

var toWireshark = fmt.Sprint("tcp.dstport == ", lab.PresetPort("wireshark"))

// tsharkReadsItsPreset has tshark read that station's stream from the capture, as a user would.
// Packets that match excused may be faulty.
func (x exchange) tsharkReadsItsPreset(excused string) {
	recorded, err := x.Recorded("wireshark")
	x.must(err)
	x.eventually(func() error {
		decoded := map[string]int{} // by TCP stream
		last := ""
		for _, line := range x.tshark(toWireshark+" && bmp", "tcp.stream", "bmp.type") {
			stream, types, _ := strings.Cut(line, "\t")
			decoded[stream], last = decoded[stream]+1+strings.Count(types, ","), stream
		}
		if decoded[last] < len(recorded) || len(recorded) == 0 {
			return fmt.Errorf("tshark decoded %d of %d BMP messages", decoded[last], len(recorded))
		}
		x.Logf("tshark decoded these numbers of BMP messages, by TCP stream: %v", decoded)
		return nil
	})
	if bad := x.tshark(fmt.Sprintf("%s && %s && !(%s)", toWireshark, faulty, excused), "bmp.type", "_ws.expert.message"); len(bad) > 0 {
		x.Errorf("%d BMP packets are malformed, the first: %s", len(bad), bad[0])
	}
}

// nothingMalformed has tshark read every BGP message that ribglass sent, and its own station's stream.
func nothingMalformed(x exchange) {
	// By now adj-in-pre has quoted what ExaBGP sent, some of which is corrupt on purpose.
	x.tsharkReadsItsPreset(fmt.Sprintf("bmp.peer.asn == %d && bmp.peer.flags.post_policy == 0 && bmp.peer.flags.adj_rib_out == 0", lab.ExaBGP.ASN))

	fromRibglass := fmt.Sprintf("(ip.src == %s || ipv6.src == %s)", x.V4(lab.Ribglass), x.V6(lab.Ribglass))
	sessions := fromRibglass + " && tcp.port == 179"
	// tshark guesses the size of AS numbers, and is often wrong about two octets.
	toStranger := fmt.Sprintf("(ip.dst == %s || ipv6.dst == %s)", x.V4(lab.Stranger), x.V6(lab.Stranger))
	for size, to := range map[string]string{"2 octet": toStranger, "4 octet": "!" + toStranger} {
		if bad := x.tsharkWith("bgp.asn_len:"+size, sessions+" && "+to+" && "+faulty, "frame.number", "bgp.type", "_ws.expert.message"); len(bad) > 0 {
			x.Errorf("%d BGP packets are malformed, the first: %s", len(bad), bad[0])
		}
	}
	types := strings.Join(x.tshark(sessions+" && bgp", "bgp.type"), ",")
	for _, kind := range []string{"1", "2", "3", "4"} {
		if !strings.Contains(types, kind) {
			x.Errorf("tshark decoded no BGP message of type %s", kind)
		}
	}
	x.Logf("read %d BGP messages", strings.Count(types, ",")+1)
}

// tshark gives a line of these fields for each packet that the display filter matches.
func (x exchange) tshark(filter string, fields ...string) []string {
	x.Helper()
	return x.tsharkWith("gui.max_tree_depth:5000", filter, fields...) // as in docs/collectors.md
}

func (x exchange) tsharkWith(preference, filter string, fields ...string) []string {
	x.Helper()
	// It always warns about running as root, and about a packet that is still
	// being written. Anything else that it says is a failure.
	const script = `"$@" 2>/tmp/errors; ! grep -v -e 'Running as user' -e 'cut short' -e '^$' /tmp/errors`
	command := []string{"sh", "-c", script, "sh", "tshark", "-n", "-r", capture, "-Y", filter, "-T", "fields", "-o", preference}
	if strings.Contains(filter, toWireshark) {
		command = append(command, "-d", fmt.Sprintf("tcp.port==%d,bmp", lab.PresetPort("wireshark")))
	}
	for _, field := range fields {
		command = append(command, "-e", field)
	}
	output, err := x.Exec(x.Context(), lab.Tshark, command...)
	x.must(err)
	return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
}
