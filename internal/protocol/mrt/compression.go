package mrt

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

const readBufferSize = 64 << 10

// foreignFormats are formats that users give by mistake in place of a dump. A real dump
// could start with such a magic number only if its timestamp had exactly that value.
var foreignFormats = []struct{ magic, advice string }{
	{"\xfd7zXZ\x00", "it is compressed with xz; unpack it first"},
	{"\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it first"},
	{"PK\x03\x04", "it is a zip archive; unpack it first"},
	{"TABLE_DUMP", "it is bgpdump's text output; give the binary dump instead"},
	{"BGP4MP", "it is bgpdump's text output; give the binary dump instead"},
	{"version https:", "it is a Git LFS pointer; fetch the file that it points to"},
}

// decompress detects compression from the content, because downloads are often unpacked
// but not renamed.
func decompress(r io.Reader) (*bufio.Reader, error) {
	input := bufio.NewReaderSize(r, readBufferSize)
	// A web server may add a layer of gzip to a file that is compressed already.
	for range 2 {
		start, err := input.Peek(10)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, startError(err)
		}
		switch {
		case bytes.HasPrefix(start, []byte("\x1f\x8b\x08")):
			unpacked, err := gzip.NewReader(input)
			if err != nil {
				return nil, startError(err)
			}
			input = bufio.NewReaderSize(unpacked, readBufferSize)
		// "BZh" is also the start of a timestamp on 11 April 2005. The fifth byte decides:
		// it is zero in an MRT header.
		case bytes.HasPrefix(start, []byte("BZh")) && len(start) > 4 && start[4] != 0:
			input = bufio.NewReaderSize(bzip2.NewReader(input), readBufferSize)
		}
	}
	return input, checkStart(input)
}

func startError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the compressed file is cut off before its first record")
	}
	return err
}

func checkStart(input *bufio.Reader) error {
	start, err := input.Peek(headerSize)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return startError(err)
	case len(start) == 0:
		return errors.New("not an MRT dump: it is empty")
	case len(start) == headerSize && knownType(be.Uint16(start[4:])):
		return nil
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(start, []byte(format.magic[:min(len(format.magic), headerSize)])) {
			return fmt.Errorf("not an MRT dump: %s", format.advice)
		}
	}
	return fmt.Errorf("not an MRT dump, plain or in gzip or bzip2: it starts with %q", start)
}

// knownType covers RFC 6396 §4 and the deprecated types of its appendix B.
func knownType(recordType uint16) bool {
	switch recordType {
	case typeBGP4MP, typeBGP4MPET, 32, 33, 48, 49:
		return true
	}
	return recordType <= typeTableDumpV2
}
