package rpki

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ribglass/ribglass/internal/config/filecache"
)

const (
	maxFileSize = 1 << 30 // a whole export is about 75 MB
	// maxItemSize bounds what a parser buffers: one JSON token or CSV row.
	maxItemSize = 1 << 20
	keepChecked = 5 * time.Second
)

var errTooMany = fmt.Errorf("more than %d VRPs", maxVRPs)

// CheckFile reads a VRP file as a Source would, and returns how many VRPs it holds.
func CheckFile(path string) (int, error) {
	content, err := readFile(path)
	// A source usually reads the file next, and then finds it parsed.
	time.AfterFunc(keepChecked, func() { runtime.KeepAlive(content.cached) })
	return len(content.vrps), err
}

func readConfigured(path string, ignoreExpires bool) (fileContent, error) {
	content, err := readFile(path)
	if ignoreExpires {
		content.expiries, content.unreadable, content.aspas.pairs = nil, nil, slices.Clone(content.aspas.pairs)
		for i := range content.aspas.pairs {
			content.aspas.pairs[i].expires = never
		}
	}
	return content, err
}

var parsedFiles filecache.Cache[fileContent]

// readFile parses a file only if no source is using the same content.
func readFile(path string) (content fileContent, err error) {
	cached := parsedFiles.Read(nil, []string{path}, func() *fileContent {
		if content, err = parseFile(path); err != nil {
			return nil
		}
		return new(content)
	})
	if cached != nil {
		content = *cached
		content.cached = cached
	}
	return content, err
}

func parseFile(path string) (fileContent, error) {
	info, err := os.Stat(path) // before opening, which would block on a pipe
	switch {
	case err != nil:
		return fileContent{}, err
	case !info.Mode().IsRegular():
		return fileContent{}, fmt.Errorf("%s: not a regular file", path)
	case info.Size() > maxFileSize:
		return fileContent{}, fmt.Errorf("%s: larger than %d MB", path, maxFileSize>>20)
	}
	f, err := os.Open(path)
	if err != nil {
		return fileContent{}, err
	}
	defer func() { _ = f.Close() }()
	content, err := parse(io.LimitReader(f, maxFileSize))
	if err != nil {
		return fileContent{}, fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

// parse reads JSON or CSV, whichever r holds, without holding all of the text.
func parse(r io.Reader) (fileContent, error) {
	text := bufio.NewReader(decode(r))
	head, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return fileContent{}, err
	}
	var list parsedEntries
	head = bytes.TrimSpace(head)
	switch {
	case len(head) == 0:
		return fileContent{}, errors.New("the file is empty")
	case bytes.HasPrefix(head, []byte("\x1f\x8b")), bytes.HasPrefix(head, []byte("BZh")):
		return fileContent{}, errors.New("the file is compressed; unpack it first")
	case head[0] == '{' || head[0] == '[':
		list, err = parseJSON(&itemReader{r: text})
	default:
		list, err = parseCSV(text, separatorOf(head))
	}
	if err != nil {
		return fileContent{}, err
	}
	return list.content(), nil
}

// decode returns UTF-8 without a byte-order mark. These files begin with ASCII, so a zero
// byte at the start identifies UTF-16 that has no such mark.
func decode(r io.Reader) io.Reader {
	raw := bufio.NewReader(r)
	var unmarked transform.Transformer = transform.Nop
	switch head, _ := raw.Peek(2); { // a read error comes again with the next read
	case len(head) < 2:
	case head[0] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case head[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(raw, unicode.BOMOverride(unmarked))
}

// An itemReader fails once a parser has read maxItemSize without finishing an item.
type itemReader struct {
	r        io.Reader
	pending  int
	lastByte byte
}

func (r *itemReader) nextItem() { r.pending = 0 }

func (r *itemReader) Read(p []byte) (int, error) {
	if r.pending > maxItemSize {
		return 0, fmt.Errorf("a value is longer than %d MB", maxItemSize>>20)
	}
	n, err := r.r.Read(p)
	if n > 0 {
		r.pending += n
		r.lastByte = p[n-1]
	}
	return n, err
}

// parseVRP reads the three fields that every file format has.
func parseVRP(asn, prefix, maxLength string) (vrp, error) {
	asn, prefix, maxLength = strings.TrimSpace(asn), strings.TrimSpace(prefix), strings.TrimSpace(maxLength)
	number, ok := parseASN(asn)
	if !ok {
		return vrp{}, fmt.Errorf("%.60q is not an AS number", asn)
	}
	p, err := netip.ParsePrefix(prefix)
	if err != nil {
		return vrp{}, fmt.Errorf("%.60q is not a prefix", prefix)
	}
	limit, err := strconv.Atoi(maxLength)
	if err != nil {
		return vrp{}, fmt.Errorf("%.60q is not a maximum length", maxLength)
	}
	return newVRP(p.Addr(), p.Bits(), limit, number)
}

func parseASN(text string) (uint32, bool) {
	if len(text) > 2 && strings.EqualFold(text[:2], "AS") {
		text = text[2:]
	}
	n, err := strconv.ParseUint(text, 10, 32)
	return uint32(n), err == nil
}
