package rpki

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// maxTitleRows is how many rows may come before the header.
const maxTitleRows = 10

var errNoHeader = errors.New(`neither JSON nor CSV with the columns "ASN", "IP Prefix" and "Max Length"`)

// separatorOf picks the commonest separator, as spreadsheets may save any of them.
func separatorOf(head []byte) rune {
	return slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int {
		return bytes.Count(head, []byte{byte(a)}) - bytes.Count(head, []byte{byte(b)})
	})
}

type columns struct {
	asn, prefix, maxLength int
	count                  int // the number of fields that a row must have
	expires                int // -1 if there is none
}

// A lineEndReader turns CR and CRLF into LF, since encoding/csv ends no line at a CR alone.
type lineEndReader struct {
	r       io.Reader
	afterCR bool
}

func (r *lineEndReader) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	if !r.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := p[:0]
	for _, c := range p[:n] {
		switch {
		case c == '\r':
			kept = append(kept, '\n')
		case c != '\n' || !r.afterCR:
			kept = append(kept, c)
		}
		r.afterCR = c == '\r'
	}
	return len(kept), err
}

// parseCSV reads the CSV of rpki-client and FORT, and Routinator's csv, csvcompat and csvext.
func parseCSV(text io.Reader, separator rune) (parsedEntries, error) {
	in := &itemReader{r: &lineEndReader{r: text}}
	rows := csv.NewReader(in)
	rows.Comma, rows.Comment, rows.FieldsPerRecord, rows.ReuseRecord = separator, '#', -1, true
	rows.TrimLeadingSpace = separator != '\t'
	at, err := readHeader(rows)
	if err != nil {
		return parsedEntries{}, err
	}
	var list parsedEntries
	for {
		in.nextItem()
		row, err := rows.Read()
		switch {
		case errors.Is(err, io.EOF) && len(list.entries) == 0:
			return parsedEntries{}, errors.New("no VRPs follow the header")
		case errors.Is(err, io.EOF) && in.lastByte != '\n':
			// CSV has no end marker: this is the only sign of a half-written file.
			return parsedEntries{}, errors.New("the last line has no line break, so the file may be cut short")
		case errors.Is(err, io.EOF):
			return list, nil
		case err != nil:
			return parsedEntries{}, err
		case !slices.ContainsFunc(row, func(field string) bool { return strings.TrimSpace(field) != "" }):
			continue
		case len(list.entries) == maxVRPs:
			return parsedEntries{}, errTooMany
		}
		line, _ := rows.FieldPos(0)
		v, err := at.read(row)
		if err != nil {
			return parsedEntries{}, fmt.Errorf("line %d: %w", line, err)
		}
		expires, err := at.readExpiry(row)
		if err != nil && list.unreadable == nil {
			list.unreadable = fmt.Errorf("line %d: %w", line, err)
		}
		list.entries = append(list.entries, datedVRP{v, expires})
	}
}

func readHeader(rows *csv.Reader) (columns, error) {
	for range maxTitleRows + 1 {
		row, err := rows.Read()
		if err != nil {
			break
		}
		find := func(name string) int {
			return slices.IndexFunc(row, func(field string) bool { return strings.EqualFold(strings.TrimSpace(field), name) })
		}
		at := columns{asn: find("ASN"), prefix: max(find("IP Prefix"), find("Prefix")), maxLength: max(find("Max Length"), find("Max prefix length"))}
		if min(at.asn, at.prefix, at.maxLength) >= 0 {
			at.count = max(at.asn, at.prefix, at.maxLength) + 1
			at.expires = max(find("Expires"), find("Not After"))
			return at, nil
		}
	}
	return columns{}, errNoHeader
}

func (at columns) read(row []string) (vrp, error) {
	if len(row) < at.count {
		return vrp{}, fmt.Errorf("%d fields, expected at least %d", len(row), at.count)
	}
	return parseVRP(row[at.asn], row[at.prefix], row[at.maxLength])
}

func (at columns) readExpiry(row []string) (expiry, error) {
	if at.expires < 0 || at.expires >= len(row) {
		return never, nil
	}
	return parseExpiry(row[at.expires])
}
