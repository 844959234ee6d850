// Package revision keeps the numbered history of the configuration, in memory or in a
// state directory. A revision is one file that is written atomically, so killing the
// process at any moment leaves either the old revision or the new one. The package treats
// a configuration as opaque text, and applies nothing.
package revision

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// Revision describes one configuration that was applied.
type Revision struct {
	Number  uint32    `json:"number"`
	Time    time.Time `json:"time"`
	Caller  string    `json:"caller"`
	Summary string    `json:"summary"`
	Comment string    `json:"comment,omitempty"`
	// FileDigest identifies the configuration file as it was at Time, which
	// tells at the next start whether it has been edited since.
	FileDigest string `json:"file_digest"`
	// ConfirmBy is set until a revision that needs confirming is confirmed.
	// RevertTo is the revision to go back to if it is not.
	ConfirmBy time.Time `json:"confirm_by,omitzero"`
	RevertTo  uint32    `json:"revert_to,omitzero"`
}

// Unconfirmed reports whether the revision still waits to be confirmed.
func (r Revision) Unconfirmed() bool { return !r.ConfirmBy.IsZero() }

// RefreshCaller makes the revisions that only bring in fresh registry data.
const RefreshCaller = "registry refresh"

// Routine reports whether the server made the revision by itself, with an unchanged text.
func (r Revision) Routine() bool { return r.Caller == RefreshCaller }

const (
	formatVersion = 1
	// The header is a comment, so a revision's file is also a configuration file.
	headerStart = "# ribglass revision "
)

type header struct {
	Format int `json:"format"`
	Revision
	TextDigest string `json:"sha256"`
}

// Digest identifies a text by its content.
func Digest(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

func encode(r Revision, text []byte) ([]byte, error) {
	line, err := json.Marshal(header{Format: formatVersion, Revision: r, TextDigest: Digest(text)})
	if err != nil {
		return nil, err
	}
	return bytes.Join([][]byte{[]byte(headerStart), line, {'\n'}, text}, nil), nil
}

func decodeHeader(line []byte) (header, error) {
	line, found := bytes.CutPrefix(line, []byte(headerStart))
	// Read the version first, because a later format may change any other field.
	var version struct{ Format int }
	if !found || json.Unmarshal(line, &version) != nil {
		return header{}, errors.New("its first line is not a revision's header")
	}
	if version.Format != formatVersion {
		return header{}, fmt.Errorf("it has format %d, and this version of ribglass reads format %d", version.Format, formatVersion)
	}
	var h header
	if err := json.Unmarshal(line, &h); err != nil {
		return header{}, fmt.Errorf("its header is damaged: %w", err)
	}
	return h, nil
}

func decodeText(file []byte) ([]byte, error) {
	line, text, _ := bytes.Cut(file, []byte{'\n'})
	h, err := decodeHeader(line)
	if err != nil {
		return nil, err
	}
	if Digest(text) != h.TextDigest {
		return nil, errors.New("its text does not match its checksum")
	}
	return text, nil
}
