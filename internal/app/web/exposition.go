package web

import (
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// An exposition holds metrics in Prometheus's text format. A thousand peers produce about
// 70,000 samples. They are appended as bytes, because a client library would allocate and
// sort an object for each.
type exposition struct {
	metrics []*metric
	byName  map[string]*metric
}

type metric struct {
	name string
	text []byte
}

// metric returns the one of that name. A name that ends in _total is a counter's.
func (e *exposition) metric(name, help string) *metric {
	m := e.byName[name]
	if m == nil {
		kind := "gauge"
		if strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		m = &metric{name: "ribglass_" + name}
		m.text = []byte("# HELP " + m.name + " " + help + "\n# TYPE " + m.name + " " + kind + "\n")
		e.byName[name], e.metrics = m, append(e.metrics, m)
	}
	return m
}

// add appends a sample.
func (m *metric) add(value uint64, labels ...string) {
	m.text = append(strconv.AppendUint(m.withSeries(labels), value, 10), '\n')
}

func (m *metric) addSeconds(value time.Duration, labels ...string) {
	m.text = append(strconv.AppendFloat(m.withSeries(labels), value.Seconds(), 'f', -1, 64), '\n')
}

// withSeries returns the text with a sample's line up to its value. It skips empty labels.
func (m *metric) withSeries(labels []string) []byte {
	text, separator := append(m.text, m.name...), byte('{')
	for _, l := range labels {
		if l != "" {
			text, separator = append(append(text, separator), l...), ','
		}
	}
	if separator == ',' {
		text = append(text, '}')
	}
	return append(text, ' ')
}

func (e *exposition) write(w io.Writer) error {
	for _, m := range e.metrics {
		if _, err := w.Write(m.text); err != nil {
			return err
		}
	}
	return nil
}

func label(name, value string) string {
	text := append(append(make([]byte, 0, len(name)+len(value)+3), name...), `="`...)
	for _, r := range value { // invalid UTF-8 becomes U+FFFD
		switch {
		case r == '\\' || r == '"':
			text = append(text, '\\', byte(r))
		case r == '\n':
			text = append(text, `\n`...)
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			// The format has no other escapes, so the value holds one as text, such as \x1b.
			text = append(append(text, '\\'), strings.Trim(strconv.QuoteRuneToASCII(r), "'")...)
		default:
			text = utf8.AppendRune(text, r)
		}
	}
	return string(append(text, '"'))
}

func boolValue(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func seconds(t time.Time) uint64 { return uint64(max(t.Unix(), 0)) }
