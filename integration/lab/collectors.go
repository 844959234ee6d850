package lab

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/ribglass/ribglass/integration/witness"
)

// Output is the path of a file that a node writes.
func (l *Lab) Output(name string) string { return filepath.Join(l.Dir, "out", name) }

// Witnessed gives what the witness has been told on its current connection.
func (l *Lab) Witnessed() (*witness.Stream, error) {
	text, err := os.ReadFile(l.Output("witness.json"))
	if err != nil {
		return nil, err
	}
	var stream witness.Stream
	return &stream, json.Unmarshal(text, &stream)
}

// Presets are the values of a station's collector key. The witness records a stream for each.
var Presets = []string{"pmacct", "gobmp", "akvorado", "bio-rd", "openbmp", "rotonda", "netgauze", "wireshark"}

// PresetPort is where the witness records a preset's stream.
func PresetPort(preset string) int { return 11020 + slices.Index(Presets, preset) }

// Recorded gives the whole messages of the current connection of a preset's station.
func (l *Lab) Recorded(preset string) (messages [][]byte, err error) {
	rest, err := os.ReadFile(l.Output(preset + ".bmp"))
	for len(rest) > 4 {
		length := int(binary.BigEndian.Uint32(rest[1:]))
		if rest[0] != 3 || length < 6 {
			return nil, fmt.Errorf("%x is no BMP header", rest[:5])
		} else if length > len(rest) {
			break
		}
		messages, rest = append(messages, rest[:length]), rest[length:]
	}
	return messages, err
}

// A PmbmpdRecord is one line of pmbmpd's log.
type PmbmpdRecord struct {
	Message string `json:"bmp_msg_type"`
	Action  string `json:"log_type"`
	Peer    string `json:"peer_ip"`
	Post    int    `json:"is_post"`
	Out     int    `json:"is_out"`
	Loc     int    `json:"is_loc"`
	Prefix  string `json:"ip_prefix"`
	PathID  uint32 `json:"as_path_id"`
	Path    string `json:"as_path"`
	NextHop string `json:"bgp_nexthop"`
}

// PmbmpdLog gives every record that pmbmpd has written.
func (l *Lab) PmbmpdLog() ([]PmbmpdRecord, error) {
	return ReadJSONLines[PmbmpdRecord](l.Output("pmbmpd.json"))
}

// ReadJSONLines reads a log, less the line that is still being written.
func ReadJSONLines[Record any](path string) (records []Record, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(text[:bytes.LastIndexByte(text, '\n')+1]) {
		var record Record
		if err := json.Unmarshal(line, &record); err != nil {
			return nil, fmt.Errorf("%s: %w: %s", path, err, line)
		}
		records = append(records, record)
	}
	return records, nil
}
