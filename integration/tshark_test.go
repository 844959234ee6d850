package integration

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/integration/lab"
)

const (
	capture = "/lab/out/capture.pcapng"
	faulty  = `(_ws.malformed || _ws.expert.severity == "Error")`

	bmpMonitoring  = 0
	bmpPeerUp      = 3
	bmpTermination = 5
	bmpMirroring   = 6
)

// nothingMalformed has tshark read every BGP and BMP message that ribglass sent.
//
// tshark 4.0 takes a Peer Up's TLVs for a third BGP message, and may lose its
// place in the stream after that. So it gets the captured BMP messages one to a
// packet, and Peer Up without its TLVs, which are checked at the witness.
func nothingMalformed(x exchange) {
	fromRibglass := fmt.Sprintf("(ip.src == %s || ipv6.src == %s)", x.V4(lab.Ribglass), x.V6(lab.Ribglass))
	var messages [][]byte
	x.eventually(func() (err error) {
		messages, err = bmpMessages(x.tshark(capture, fromRibglass+" && tcp.dstport == 11019 && tcp.len > 0", "tcp.stream", "tcp.seq", "tcp.payload"))
		if err == nil && (len(messages) == 0 || messages[len(messages)-1][5] != bmpTermination) {
			err = errors.New("the capture's last stream has no Termination yet")
		}
		return err
	})
	messages = slices.DeleteFunc(messages, quotesExaBGP)

	var dump strings.Builder
	for _, message := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", withoutPeerUpTLVs(message))
	}
	x.must(os.WriteFile(x.Output("bmp.hex"), []byte(dump.String()), 0o644))
	_, err := x.Exec(x.Context(), lab.Tshark, "text2pcap", "-q", "-T", "49152,11019", "/lab/out/bmp.hex", "/tmp/bmp.pcapng")
	x.must(err)

	if bad := x.tshark("/tmp/bmp.pcapng", faulty+" || !bmp", "bmp.type", "_ws.expert.message", "tcp.payload"); len(bad) > 0 {
		x.Errorf("%d of %d BMP messages are malformed, the first: %s", len(bad), len(messages), bad[0])
	}
	if decoded := x.tshark("/tmp/bmp.pcapng", "bmp", "bmp.type"); len(decoded) != len(messages) {
		x.Errorf("tshark decoded %d of %d BMP messages", len(decoded), len(messages))
	}

	sessions := fromRibglass + " && tcp.port == 179"
	if bad := x.tshark(capture, sessions+" && "+faulty, "frame.number", "bgp.type", "_ws.expert.message"); len(bad) > 0 {
		x.Errorf("%d BGP packets are malformed, the first: %s", len(bad), bad[0])
	}
	types := strings.Join(x.tshark(capture, sessions+" && bgp", "bgp.type"), ",")
	for _, kind := range []string{"1", "2", "3", "4"} {
		if !strings.Contains(types, kind) {
			x.Errorf("tshark decoded no BGP message of type %s", kind)
		}
	}
	x.Logf("read %d BMP and %d BGP messages", len(messages), strings.Count(types, ",")+1)
}

// tshark gives a line of these fields for each packet that the display filter matches.
func (x exchange) tshark(file, filter string, fields ...string) []string {
	x.Helper()
	// It always warns about running as root, and about a packet that is still
	// being written. Anything else that it says is a failure.
	const script = `"$@" 2>/tmp/errors; ! grep -v -e 'Running as user' -e 'cut short' -e '^$' /tmp/errors`
	command := []string{"sh", "-c", script, "sh", "tshark", "-n", "-r", file, "-Y", filter, "-T", "fields"}
	if file != capture {
		command = append(command, "-d", "tcp.port==11019,bmp")
	}
	for _, field := range fields {
		command = append(command, "-e", field)
	}
	output, err := x.Exec(x.Context(), lab.Tshark, command...)
	x.must(err)
	return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
}

// bmpMessages joins lines of "stream sequence-number payload" into streams, and splits those into messages.
func bmpMessages(lines []string) (messages [][]byte, err error) {
	type segment struct {
		stream, offset int
		payload        []byte
	}
	segments := make([]segment, len(lines))
	for i, line := range lines {
		s, payload := &segments[i], ""
		if _, err := fmt.Sscan(line, &s.stream, &s.offset, &payload); err != nil {
			return nil, err
		}
		s.offset-- // the SYN
		s.payload, err = hex.DecodeString(payload)
		if err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(segments, func(a, b segment) int { return a.offset - b.offset })

	streams := map[int][]byte{}
	for _, s := range segments {
		repeated := len(streams[s.stream]) - s.offset
		if repeated < 0 {
			return nil, fmt.Errorf("the capture lacks %d bytes of TCP stream %d", -repeated, s.stream)
		}
		streams[s.stream] = append(streams[s.stream], s.payload[min(repeated, len(s.payload)):]...)
	}
	for _, stream := range slices.Sorted(maps.Keys(streams)) {
		rest := streams[stream]
		for len(rest) >= 6 {
			length := int(binary.BigEndian.Uint32(rest[1:]))
			if rest[0] != 3 || length < 6 {
				return nil, fmt.Errorf("%x is no BMP header", rest[:6])
			} else if length > len(rest) {
				break // the station was killed in mid-message
			}
			messages, rest = append(messages, rest[:length]), rest[length:]
		}
	}
	return messages, nil
}

// quotesExaBGP reports whether a message repeats what ExaBGP sent, some of which is corrupt on purpose.
func quotesExaBGP(message []byte) bool {
	const flagsAt, asnAt, postPolicyOrOut = 7, 32, 0x50
	return (message[5] == bmpMonitoring || message[5] == bmpMirroring) &&
		message[flagsAt]&postPolicyOrOut == 0 && binary.BigEndian.Uint32(message[asnAt:]) == lab.ExaBGP.ASN
}

func withoutPeerUpTLVs(message []byte) []byte {
	if message[5] != bmpPeerUp {
		return message
	}
	end := 6 + 42 + 20 // the headers, the local address and the ports
	for range 2 {
		end += int(binary.BigEndian.Uint16(message[end+16:])) // an OPEN's length follows its marker
	}
	message = slices.Clone(message[:end])
	binary.BigEndian.PutUint32(message[1:], uint32(end))
	return message
}
