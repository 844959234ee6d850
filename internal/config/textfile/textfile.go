// Package textfile reads text files as editors and other systems save them. It
// yields UTF-8 with LF line ends and no byte-order mark, or says on which line
// the file is not text. It knows nothing of the formats inside.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Error is a place where the bytes are not text.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// A Policy says what happens to bytes that are not UTF-8.
type Policy uint8

// The policies.
const (
	// Strict refuses them, because a guess could change a name or a password.
	Strict Policy = iota
	// Latin1 takes each for a character of ISO 8859-1. It is for formats in which only
	// ASCII has a meaning, and other text is a comment.
	Latin1
)

// Read is [Policy.Read] for Strict.
func Read(path string, limit int64) ([]byte, error) { return Strict.Read(path, limit) }

// ReadAll is [Policy.ReadAll] for Strict.
func ReadAll(r io.Reader, limit int64) ([]byte, error) { return Strict.ReadAll(r, limit) }

// Read decodes a file of at most limit bytes. Its errors are *fs.PathError.
func (p Policy) Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	var size int64
	if info, err := f.Stat(); err == nil {
		size = info.Size()
	}
	text, err := p.readSized(f, size, limit)
	if err != nil && !errors.As(err, new(*fs.PathError)) {
		err = &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return text, err
}

// ReadAll decodes a stream of at most limit bytes.
func (p Policy) ReadAll(r io.Reader, limit int64) ([]byte, error) { return p.readSized(r, 0, limit) }

func (p Policy) readSized(r io.Reader, size, limit int64) ([]byte, error) {
	if size <= limit {
		raw := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		read, err := raw.ReadFrom(io.LimitReader(r, limit+1))
		if err != nil {
			return nil, err
		}
		if read <= limit {
			return p.decode(raw.Bytes())
		}
	}
	return nil, fmt.Errorf("larger than the limit of %d bytes", limit)
}

// Decode converts UTF-8, UTF-16 or UTF-32, with any kind of line end. It never
// writes to raw, and returns part of it when nothing needs converting. Its
// error is an *Error.
func Decode(raw []byte) ([]byte, error) { return Strict.decode(raw) }

func (p Policy) decode(raw []byte) ([]byte, error) {
	text, whole := toUTF8(raw)
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if !whole {
		return nil, errorAt(text, len(text), "a UTF-16 or UTF-32 character is broken or cut off")
	}
	// DOS tools end a file with Ctrl-Z.
	text = bytes.TrimSuffix(text, []byte("\x1a"))
	if i := bytes.IndexByte(text, 0); i >= 0 {
		return nil, errorAt(text, i, "a zero byte: this is not a text file, or it is half written")
	}
	switch {
	case utf8.Valid(text):
		return text, nil
	case p == Latin1:
		return invalidAsLatin1(text), nil
	}
	i := firstInvalid(text)
	return nil, errorAt(text, i, fmt.Sprintf("byte 0x%02x is not UTF-8; save the file as UTF-8", text[i]))
}

// invalidAsLatin1 keeps what is UTF-8 already, as a registry's objects may differ in their encoding.
func invalidAsLatin1(mixed []byte) []byte {
	text := make([]byte, 0, len(mixed)+len(mixed)/64)
	for len(mixed) > 0 {
		r, size := utf8.DecodeRune(mixed)
		if r == utf8.RuneError && size == 1 {
			r = rune(mixed[0])
		}
		text, mixed = utf8.AppendRune(text, r), mixed[size:]
	}
	return text
}

func errorAt(text []byte, offset int, cause string) error {
	return &Error{Line: 1 + bytes.Count(text[:offset], []byte("\n")), Cause: cause}
}

func firstInvalid(text []byte) int {
	for i := 0; ; {
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size <= 1 {
			return i
		}
		i += size
	}
}

// toUTF8 finds the encoding by the byte-order mark or, as YAML 1.2 §5.2 does,
// by the zero bytes of a first character that is ASCII. On a broken character
// it returns the text before it, and false.
func toUTF8(raw []byte) ([]byte, bool) {
	var b [4]byte
	n := copy(b[:], raw)
	switch {
	case n < 2, b == [4]byte{}:
		return raw, true
	case n == 4 && b[0] == 0 && b[1] == 0:
		return fromUTF32(raw, binary.BigEndian)
	case n == 4 && b[2] == 0 && b[3] == 0 && (b[1] == 0 || b[0] == 0xff && b[1] == 0xfe):
		return fromUTF32(raw, binary.LittleEndian)
	case b[0] == 0, b[0] == 0xfe && b[1] == 0xff:
		return fromUTF16(raw, binary.BigEndian)
	case b[1] == 0, b[0] == 0xff && b[1] == 0xfe:
		return fromUTF16(raw, binary.LittleEndian)
	}
	return raw, true
}

func fromUTF16(raw []byte, order binary.ByteOrder) ([]byte, bool) {
	text := make([]byte, 0, len(raw)/2)
	for ; len(raw) >= 2; raw = raw[2:] {
		r := rune(order.Uint16(raw))
		if utf16.IsSurrogate(r) {
			if len(raw) < 4 {
				return text, false
			}
			raw = raw[2:]
			r = utf16.DecodeRune(r, rune(order.Uint16(raw)))
			if r == utf8.RuneError {
				return text, false
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, len(raw) == 0
}

func fromUTF32(raw []byte, order binary.ByteOrder) ([]byte, bool) {
	text := make([]byte, 0, len(raw)/4)
	for ; len(raw) >= 4; raw = raw[4:] {
		r := rune(order.Uint32(raw))
		if !utf8.ValidRune(r) {
			return text, false
		}
		text = utf8.AppendRune(text, r)
	}
	return text, len(raw) == 0
}
