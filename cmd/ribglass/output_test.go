package main

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
)

func TestAPeersTextStaysText(t *testing.T) {
	const message = "né\x1b[2J\r\nState up\u202e\u009b\U000e0001"
	for _, asJSON := range []bool{false, true} {
		var text strings.Builder
		o, peer := newOutput(&text, asJSON), &pb.Peer{ShutdownMessage: message}
		if err := o.show(peer, nil, func() { printPeer(o, peer) }); err != nil || o.flush() != nil {
			t.Fatal(err)
		}
		if strings.ContainsFunc(text.String(), func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) || strings.Contains(text.String(), "\nState up") {
			t.Errorf("unescaped: %q", text.String())
		}
		var decoded struct {
			Message string `json:"shutdown_message"`
		}
		if asJSON && (json.Unmarshal([]byte(text.String()), &decoded) != nil || decoded.Message != message) {
			t.Errorf("JSON does not give the text back: %s", text.String())
		}
		if !asJSON && !strings.Contains(text.String(), `né\x1b[2J\r\nState up\u202e`) {
			t.Errorf("the text is not readable: %s", text.String())
		}
	}
}

func TestTablesAlign(t *testing.T) {
	var text strings.Builder
	o := newOutput(&text, false)
	table := o.table("NAME", "", ">N", "NOTE")
	table.row("Zürich", "", 1, "a")
	table.row("x", "", 1000, "")
	table.print()
	const want = "NAME       N  NOTE\nZürich     1  a\nx       1000\n"
	if err := o.flush(); err != nil || text.String() != want {
		t.Errorf("got\n%swant\n%s", text.String(), want)
	}
}
