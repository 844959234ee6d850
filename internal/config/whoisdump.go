package config

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/ribglass/ribglass/internal/config/filecache"
	"github.com/ribglass/ribglass/internal/config/textfile"
	"github.com/ribglass/ribglass/internal/core/route"
)

// A WhoisDump is a registry's bulk file of prefixes and their origins.
type WhoisDump struct {
	File    string
	Records []WhoisRecord // in the order of Compare, without duplicates
	Hash    Hash          // of Records alone

	skipped *Problem // tells of the records that were left out
}

// A WhoisRecord says that an AS may originate a prefix.
type WhoisRecord struct {
	Origin uint32
	Prefix route.Prefix
}

// Compare orders records by origin, and then as a PrefixSet orders its entries.
func (r WhoisRecord) Compare(other WhoisRecord) int {
	if r.Origin != other.Origin {
		return cmp.Compare(r.Origin, other.Origin)
	}
	return compareEntries(PrefixEntry{Prefix: r.Prefix}, PrefixEntry{Prefix: other.Prefix})
}

// A whoisFormat reads the whole text of a dump.
type whoisFormat func(*whoisReader) error

// A whoisReader skips a record that makes no sense, as the operator cannot repair a
// registry's file, and one record must not hold up every reload.
type whoisReader struct {
	text    []byte
	offset  func() int // of the current record
	records []WhoisRecord

	skipped      int
	firstSkipped Problem
}

var parsedWhoisDumps filecache.Cache[WhoisDump]

// cachedWhoisDump is readWhoisDump for a file that may be unchanged. key names the format.
func cachedWhoisDump(path, key string, format whoisFormat) (dump *WhoisDump, skipped, failure *Problem) {
	known := parsedWhoisDumps.Read([]byte(key+" "+path), []string{path}, func() *WhoisDump {
		if dump, skipped, failure = readWhoisDump(path, format); failure != nil {
			return nil
		}
		dump.skipped = skipped
		return dump
	})
	if known == nil {
		return dump, nil, failure
	}
	return known, known.skipped, nil
}

// readWhoisDump always returns a dump. skipped tells of the records that were left out.
func readWhoisDump(path string, format whoisFormat) (dump *WhoisDump, skipped, failure *Problem) {
	dump = &WhoisDump{File: path}
	text, err := readCompressed(path)
	if err != nil {
		return dump, nil, new(fileProblem(path, err))
	}
	r := whoisReader{text: text, firstSkipped: Problem{File: path}}
	switch err := format(&r); {
	case err != nil:
		return dump, nil, &Problem{File: path, Line: r.line(), Message: err.Error()}
	case len(r.records) == 0 && r.skipped > 0:
		r.firstSkipped.Message += "; the file has no usable record"
		return dump, nil, &r.firstSkipped
	case len(r.records) == 0:
		return dump, nil, &Problem{File: path, Message: "the file has no record, as after a download that failed"}
	case r.skipped > 0:
		r.firstSkipped.Message += fmt.Sprintf("; records left out: %d", r.skipped)
		skipped = &r.firstSkipped
	}
	slices.SortFunc(r.records, WhoisRecord.Compare)
	dump.Records = trimmed(slices.Compact(r.records))
	dump.Hash = hashOf(dump.Records, func(b []byte, r *WhoisRecord) []byte {
		return AppendPrefixEntry(binary.BigEndian.AppendUint32(b, r.Origin), &PrefixEntry{Prefix: r.Prefix})
	})
	return dump, skipped, nil
}

// readCompressed reads a text file that may be packed with bzip2 or gzip. The encoding of
// a holder's name does not matter.
func readCompressed(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	raw := bufio.NewReader(f)
	var text io.Reader
	switch magic, _ := raw.Peek(3); {
	case string(magic) == "BZh":
		text = bzip2.NewReader(raw)
	case bytes.HasPrefix(magic, []byte{0x1f, 0x8b}):
		text, err = gzip.NewReader(raw)
	default:
		return textfile.Latin1.Read(path, maxSetFileSize)
	}
	var unpacked []byte
	if err == nil {
		unpacked, err = textfile.Latin1.ReadAll(text, maxSetFileSize)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errDumpCutOff
	}
	return unpacked, err
}

var errDumpCutOff = errors.New("the file is cut off")

func (r *whoisReader) line() int { return lineAt(r.text, r.offset()) }

func (r *whoisReader) skip(why error) {
	if r.skipped == 0 {
		r.firstSkipped.Line, r.firstSkipped.Message = r.line(), why.Error()
	}
	r.skipped++
}

func (r *whoisReader) add(originText, prefixText string) error {
	origin, originErr := parseUsableASN(strings.TrimSpace(originText))
	prefix, prefixErr := parsePrefix(strings.TrimSpace(prefixText))
	switch err := cmp.Or(originErr, prefixErr); {
	case len(r.records)+r.skipped >= maxSetEntries:
		return fmt.Errorf("the file holds more than the limit of %d records", maxSetEntries)
	case err != nil:
		r.skip(err)
	default:
		r.records = append(r.records, WhoisRecord{origin, route.PrefixFrom(prefix)})
	}
	return nil
}

// readRegistroBR reads lines of the form AS64500|holder|holder's number|prefix|prefix...
func (r *whoisReader) readRegistroBR() error {
	const fieldsBeforePrefixes = 3
	start := 0
	r.offset = func() int { return start }
	for line := range bytes.Lines(r.text) {
		fields := strings.SplitN(string(bytes.TrimSpace(line)), "|", fieldsBeforePrefixes+1)
		switch {
		case len(fields) > fieldsBeforePrefixes:
			for prefix := range strings.FieldsFuncSeq(fields[fieldsBeforePrefixes], func(c rune) bool { return c == '|' }) {
				if err := r.add(fields[0], prefix); err != nil {
					return err
				}
			}
		case len(fields) == 1 && fields[0] != "":
			r.skip(invalid(fields[0], "a line such as AS64500|name|number|192.0.2.0/24"))
		default:
			// An AS without prefixes, or one that the registry's own lookup failed for.
		}
		start += len(line)
	}
	return nil
}

// readARIN reads {"whois_records": {"v4": [{"originas": "AS64500", "prefix": "192.0.2.0/24"}], "v6": []}}.
func (r *whoisReader) readARIN() error {
	d := json.NewDecoder(bytes.NewReader(r.text))
	r.offset = func() int { return int(d.InputOffset()) }
	if len(bytes.TrimSpace(r.text)) == 0 {
		return nil
	}
	found := false
	err := eachJSONKey(d, func(key json.Token) error {
		if key != "whois_records" {
			return d.Decode(new(json.RawMessage))
		}
		found = true
		return eachJSONKey(d, func(family json.Token) error {
			if family != "v4" && family != "v6" {
				return d.Decode(new(json.RawMessage))
			}
			return eachJSONItem(d, '[', func() error { return r.readARINRecord(d) })
		})
	})
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errDumpCutOff
	case err != nil:
		return fmt.Errorf("not ARIN's whois data in JSON: %w", err)
	case !found:
		return errors.New(`not ARIN's whois data: the JSON has no "whois_records"`)
	case len(bytes.TrimSpace(r.text[r.offset():])) > 0:
		return errors.New("there is more text after the JSON")
	}
	return nil
}

func (r *whoisReader) readARINRecord(d *json.Decoder) error {
	var record struct {
		Origin string `json:"originas"`
		Prefix string `json:"prefix"`
	}
	// A field of the wrong type stays empty, so the record is skipped.
	if err := d.Decode(&record); err != nil && !errors.As(err, new(*json.UnmarshalTypeError)) {
		return err
	}
	return r.add(record.Origin, record.Prefix)
}

// eachJSONKey calls read with each key of an object. read consumes the value.
func eachJSONKey(d *json.Decoder, read func(key json.Token) error) error {
	return eachJSONItem(d, '{', func() error {
		key, err := d.Token()
		if err != nil {
			return err
		}
		return read(key)
	})
}

// eachJSONItem calls read for each item of the list or object that comes next.
func eachJSONItem(d *json.Decoder, opening json.Delim, read func() error) error {
	token, err := d.Token()
	if err == nil && token != opening {
		err = fmt.Errorf("want %q here", opening.String())
	}
	for err == nil && d.More() {
		err = read()
	}
	if err == nil {
		_, err = d.Token()
	}
	return err
}
