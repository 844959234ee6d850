package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// output prints a server's replies. All that it prints is escaped, because
// peers and other operators wrote some of it.
type output struct {
	writer *bufio.Writer // remembers the first error until flush
	json   bool
	err    error
}

func newOutput(w io.Writer, asJSON bool) *output {
	return &output{writer: bufio.NewWriter(w), json: asJSON}
}

func (o *output) flush() error { return cmp.Or(o.err, o.writer.Flush()) }

// line prints one line, whatever its arguments hold.
func (o *output) line(format string, args ...any) {
	_, _ = o.writer.WriteString(escape(fmt.Sprintf(format, args...)) + "\n")
}

// block prints a text of several lines.
func (o *output) block(text string) { _, _ = o.writer.WriteString(escapeLines(text)) }

// show prints a reply, as JSON or else through forPeople, unless its call failed.
func (o *output) show(reply proto.Message, err error, forPeople func()) error {
	switch {
	case err != nil:
	case o.json:
		o.object(reply, true)
	default:
		forPeople()
	}
	return err
}

func (o *output) object(message proto.Message, indented bool) {
	raw, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	var text bytes.Buffer
	// protojson varies its spacing on purpose.
	if err == nil && indented {
		err = json.Indent(&text, raw, "", "  ")
	} else if err == nil {
		err = json.Compact(&text, raw)
	}
	o.err = cmp.Or(o.err, err)
	o.jsonText(text.String())
}

// jsonText prints JSON with all that is not graphic as an escape sequence.
func (o *output) jsonText(text string) {
	for _, r := range text {
		if r == '\n' || unicode.IsGraphic(r) {
			_, _ = o.writer.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			_, _ = fmt.Fprintf(o.writer, `\u%04x`, unit)
		}
	}
	_ = o.writer.WriteByte('\n')
}

// escape writes as an escape sequence every character that could move the cursor, change
// colours or reorder a line.
func escape(text string) string { return escapeExcept(text, "") }

func escapeLines(text string) string { return escapeExcept(text, "\n\t") }

func escapeExcept(text, allowed string) string {
	unsafe := func(r rune) bool { return !unicode.IsGraphic(r) && !strings.ContainsRune(allowed, r) }
	if utf8.ValidString(text) && !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var escaped strings.Builder
	for _, r := range text {
		if unsafe(r) {
			escaped.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}

// age gives the time since t in its two largest units.
func age(t *timestamppb.Timestamp) string { return ageAt(t, time.Now()) }

func ageAt(t *timestamppb.Timestamp, now time.Time) string {
	if t == nil {
		return "-"
	}
	switch s := int(max(0, now.Sub(t.AsTime())).Seconds()); {
	case s < 60:
		return fmt.Sprintf("%ds", s)
	case s < 3600:
		return fmt.Sprintf("%dm%02ds", s/60, s%60)
	case s < 86400:
		return fmt.Sprintf("%dh%02dm", s/3600, s/60%60)
	default:
		return fmt.Sprintf("%dd%02dh", s/86400, s/3600%24)
	}
}

func clockTime(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Local().Format("2006-01-02 15:04:05 MST")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// phrase joins the parts that are not empty.
func phrase(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}
