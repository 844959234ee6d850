//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"time"

	"github.com/ribglass/ribglass/internal/protocol/bfd/bfdtest"
)

// bfdRoutersVariable makes a copy of this program the clients' BFD. In one process with the
// clients, their load would delay it, and the server would get the blame.
const bfdRoutersVariable = "RIBGLASS_BENCH_BFD_ROUTERS"

func init() {
	if os.Getenv(bfdRoutersVariable) == "" {
		return
	}
	if err := serveBFDRouters(json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)); !errors.Is(err, io.EOF) {
		fmt.Fprintln(os.Stderr, "the BFD routers:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

// A bfdSummary is what all routers have seen. LongestSilence is since the last summary.
type bfdSummary struct {
	Up, Alarms     int
	LongestSilence time.Duration
}

func (s bfdSummary) alarm() error {
	if s.Alarms > 0 || s.LongestSilence >= bfdDetection {
		return fmt.Errorf("a false alarm in a router: the server said Down %d times, and was silent for up to %v", s.Alarms, s.LongestSilence)
	}
	return nil
}

// serveBFDRouters reads a list of sessions and starts their routers. It answers that, and each
// further list, with a summary.
func serveBFDRouters(in *json.Decoder, out *json.Encoder) error {
	const controlPort = 3784
	var routers []*bfdtest.Router
	for {
		var sessions []memberSession
		if err := in.Decode(&sessions); err != nil {
			return err
		}
		for _, s := range sessions {
			r, err := bfdtest.Start(netip.AddrPortFrom(s.Address, controlPort), s.Local, bfdInterval, bfdMultiplier)
			if err != nil {
				return err
			}
			routers = append(routers, r)
		}
		var all bfdSummary
		for _, r := range routers {
			seen := r.Seen()
			if seen.Up && seen.Last.Transmit == bfdInterval {
				all.Up++
			}
			all.Alarms += seen.Alarms
			all.LongestSilence = max(all.LongestSilence, r.TakeLongestSilence())
		}
		if err := out.Encode(all); err != nil {
			return err
		}
	}
}

// bfdRouters is the process that runs them.
type bfdRouters struct {
	requests *json.Encoder
	replies  *json.Decoder
	close    func()
}

func startBFDRouters(ctx context.Context, s settings) (*bfdRouters, error) {
	command := exec.CommandContext(ctx, "/proc/self/exe")
	command.Env, command.Stderr = append(os.Environ(), bfdRoutersVariable+"=1"), os.Stderr
	in, inErr := command.StdinPipe()
	out, outErr := command.StdoutPipe()
	if err := errors.Join(inErr, outErr, command.Start()); err != nil {
		return nil, err
	}
	r := &bfdRouters{json.NewEncoder(in), json.NewDecoder(out), func() { _, _ = in.Close(), command.Wait() }}
	var sessions []memberSession
	for _, m := range s.Members {
		sessions = append(sessions, m.Sessions...)
	}
	if _, err := r.add(sessions); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *bfdRouters) add(sessions []memberSession) (s bfdSummary, err error) {
	if err = r.requests.Encode(sessions); err == nil {
		err = r.replies.Decode(&s)
	}
	return s, err
}

func (r *bfdRouters) summary() (bfdSummary, error) { return r.add(nil) }
