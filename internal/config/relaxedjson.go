package config

import (
	"bytes"
	"strings"
	"unicode"
)

// standardJSON turns the relaxed JSON that a set's file may hold into standard JSON.
// It removes # and // comments and trailing commas, puts quotes around bare values
// such as 64496-64511, and replaces control characters in strings. Every token stays
// on its line, so that errors name the right one. Other faults are left to the decoder.
func standardJSON(text []byte) []byte {
	out := make([]byte, 0, len(text))
	afterValue := false
	for {
		rest := skipSpaceAndComments(text)
		out = appendLineEnds(out, text[:len(text)-len(rest)])
		if len(rest) == 0 {
			return out
		}
		c, length := rest[0], 1
		switch {
		case c == '"':
			out, length = appendString(out, rest)
		case isBareByte(c):
			out, length = appendBareValue(out, rest)
		case c == ',' && afterValue && nextIsOneOf(rest[1:], "]}"):
		default:
			out = append(out, c)
		}
		text, afterValue = rest[length:], strings.IndexByte("[{,:", c) < 0
	}
}

func skipSpaceAndComments(text []byte) []byte {
	for len(text) > 0 {
		switch c := text[0]; {
		case c == ' ' || c == '\t' || c == '\n':
			text = text[1:]
		case c == '#' || bytes.HasPrefix(text, []byte("//")):
			_, text, _ = bytes.Cut(text, []byte("\n"))
		default:
			return text
		}
	}
	return nil
}

// nextIsOneOf reports whether the next token starts with one of the characters.
func nextIsOneOf(text []byte, characters string) bool {
	text = skipSpaceAndComments(text)
	return len(text) > 0 && strings.IndexByte(characters, text[0]) >= 0
}

func appendLineEnds(out, text []byte) []byte {
	for range bytes.Count(text, []byte("\n")) {
		out = append(out, '\n')
	}
	return out
}

// appendString copies the string at the start of text, and returns its length there.
func appendString(out, text []byte) ([]byte, int) {
	out = append(out, '"')
	for i, escaped := 1, false; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '"' && !escaped:
			return appendLineEnds(append(out, c), text[:i]), i + 1
		case c >= ' ':
			out = append(out, c)
		case unicode.IsSpace(rune(c)):
			out = append(out, ' ')
		default:
			out = append(out, string(unicode.ReplacementChar)...)
		}
		escaped = c == '\\' && !escaped
	}
	return out, len(text)
}

func isBareByte(c byte) bool {
	return c >= 'a' && c <= 'z' || c >= '0' && c <= '9' || c == '-' || c == '.' || c == '/'
}

// appendBareValue quotes the word at the start of text, and returns its length there.
func appendBareValue(out, text []byte) ([]byte, int) {
	length := 0
	for length < len(text) && isBareByte(text[length]) {
		length++
	}
	word, rest := text[:length], text[length:]
	if nextIsOneOf(rest, ":") { // a key needs its own quotes
		return append(out, word...), length
	}
	out = append(append(out, '"'), word...)
	if len(rest) > 0 { // at the end of the file the word may be cut off, so the string stays open
		out = append(out, '"')
	}
	return out, length
}
