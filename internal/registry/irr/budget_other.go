//go:build !linux

package irr

import "os"

const canLimit = false

func (budget) impose(*os.Process) {}
