package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/ribglass/ribglass/api"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/speaker"
)

// These must be the same in the old and the new program of a restart.
const (
	handoverFormat = 1
	// handoverVariable holds the number of the descriptor from which to read the handover.
	handoverVariable = "RIBGLASS_HANDOVER_FD"
	// With checkFlag, serve reads a handover from standard input and starts nothing. If it
	// could run that, it prints checkPassed and its version.
	checkFlag   = "check-handover"
	checkPassed = "accepted by "
)

// A handover is all that a restart passes on. It holds secrets, so it is never on disk.
type handover struct {
	Format   int                  `json:"format"`
	Program  program              `json:"program"`
	Restarts uint32               `json:"restarts"`
	Failure  string               `json:"failure,omitempty"` // why the new program could not be run
	Config   transaction.Handover `json:"config"`
	Speaker  *speaker.Handover    `json:"speaker,omitempty"` // absent in a check
}

func readHandover(r io.Reader) (*handover, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, fmt.Errorf("cannot read the handover: %w", err)
	}
	// Read the version first, because a later format may change any other field.
	var version struct{ Format int }
	if err := json.Unmarshal(text, &version); err != nil {
		return nil, fmt.Errorf("the handover is damaged: %w", err)
	}
	if version.Format != handoverFormat {
		return nil, fmt.Errorf("the handover has format %d, and this version of ribglass reads format %d", version.Format, handoverFormat)
	}
	var h handover
	if err := json.Unmarshal(text, &h); err != nil {
		return nil, fmt.Errorf("the handover is damaged: %w", err)
	}
	return &h, nil
}

// inheritedHandover returns nil unless this process is the result of a restart.
func inheritedHandover() (*handover, error) {
	value := os.Getenv(handoverVariable)
	if value == "" {
		return nil, nil //nolint:nilnil // an ordinary start
	}
	fd, err := strconv.ParseUint(value, 10, 31)
	if err != nil {
		return nil, fmt.Errorf("%s is %q, which is not a file descriptor; only a restart may set it", handoverVariable, value)
	}
	file := os.NewFile(uintptr(fd), handoverVariable)
	h, err := readHandover(file)
	return h, errors.Join(err, file.Close(), os.Unsetenv(handoverVariable))
}

// checkHandover is the new program's side of the check before a restart.
func checkHandover(path string, stdin io.Reader, stdout io.Writer) error {
	h, err := readHandover(stdin)
	if err != nil {
		return err
	}
	cfg, err := h.Config.Check(path)
	if err != nil {
		return err
	}
	if err := errors.Join(speaker.CheckConfig(cfg), api.CheckConfig(cfg)); err != nil {
		return err
	}
	_, err = fmt.Fprintln(stdout, checkPassed+buildVersion())
	return err
}
