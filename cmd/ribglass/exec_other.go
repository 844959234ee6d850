//go:build !linux

package main

import (
	"errors"
	"os"
)

const runningProgram program = ""

var errNoRestart = errors.New("the server can restart itself only on Linux")

func newHandoverFile() (*os.File, error) { return nil, errNoRestart }

func (program) exec(*handover, *os.File) error { return errNoRestart }
