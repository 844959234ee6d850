package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	exitFailure = 1
	exitUsage   = 2

	// Only commands that talk to a server end with these.
	exitUnreachable = 3
	exitDenied      = 4
	exitNotFound    = 5
	exitConflict    = 6
	exitViolations  = 7
)

// An exitError chooses the exit status. Without a text, nothing is printed.
type exitError struct {
	status int
	text   string
}

func (e exitError) Error() string { return e.text }

func usageError(format string, args ...any) error {
	return exitError{exitUsage, fmt.Sprintf(format, args...)}
}

func unreachable(address string, cause error) error {
	switch {
	case errors.Is(cause, fs.ErrPermission):
		return exitError{exitDenied, fmt.Sprintf("no permission to use %s: run this as the server's user, or as a member of its group", address)}
	case errors.Is(cause, fs.ErrNotExist), errors.Is(cause, syscall.ECONNREFUSED):
		return exitError{exitUnreachable, fmt.Sprintf("no ribglass server is listening on %s: start one with \"ribglass serve\", or name its address with --api", address)}
	default:
		return exitError{exitUnreachable, fmt.Sprintf("cannot reach a server on %s: %v", address, cause)}
	}
}

func plainError(address string, err error) error {
	refusal, fromServer := status.FromError(err)
	if err == nil || !fromServer {
		return err
	}
	text := escapeLines(refusal.Message())
	switch refusal.Code() {
	case codes.Unavailable:
		if strings.Contains(text, "server preface") {
			text += "\nIf the server uses TLS, add --tls or --ca."
		}
		return exitError{exitUnreachable, fmt.Sprintf("no answer from the server on %s: %s", address, text)}
	case codes.Unauthenticated, codes.PermissionDenied:
		return exitError{exitDenied, text}
	case codes.NotFound, codes.OutOfRange:
		return exitError{exitNotFound, text}
	case codes.Aborted, codes.AlreadyExists:
		return exitError{exitConflict, text}
	case codes.Canceled:
		return errors.New("interrupted")
	}
	if len(refusal.Details()) > 0 {
		return exitError{exitViolations, text}
	}
	return errors.New(text)
}
