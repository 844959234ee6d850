package peeringdb

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/textfile"
)

const (
	retryWait = 5 * time.Minute

	// An empty answer in place of this many records is a fault of the server.
	suspiciousLoss = 5
)

// Members lists the AS numbers whose records a configuration uses.
func Members(cfg *config.Config) (asns []uint32) {
	for _, p := range cfg.Peers {
		if p.PeeringDB != nil && (p.PeeringDB.ASSets || p.PeeringDB.MaxPrefixes != nil) {
			asns = append(asns, p.ASN)
		}
	}
	slices.Sort(asns)
	return slices.Compact(asns)
}

// A Result is the outcome of Refresh.
type Result struct {
	Asked bool      // false if it was too early to ask
	Next  time.Time // when Refresh has something to do again
}

// Refresh does what is due. It asks for everything if the file is older than
// settings.Refresh, and otherwise only for the members that the file lacks. After a failure
// it asks nothing for a while. With an error, the file is as it was.
func (c *Client) Refresh(ctx context.Context, settings *config.PeeringDB, members []uint32) (Result, error) {
	now := time.Now()
	for _, f := range []Failure{c.failure, LastFailure(settings)} {
		if f.Retry.After(now) && f.Retry.Before(now.Add(longestRetryWait+time.Hour)) {
			return Result{Next: f.Retry}, nil
		}
	}
	var fetched time.Time
	old, err := config.ReadNetworks(settings.File)
	if info, statErr := os.Stat(settings.File); err == nil && statErr == nil && info.ModTime().Before(now.Add(time.Minute)) {
		fetched = info.ModTime()
	}
	everything := now.Sub(fetched) >= settings.Refresh
	if !everything {
		members = slices.DeleteFunc(slices.Clone(members), func(asn uint32) bool { return old[asn].ASN != 0 })
		if len(members) == 0 {
			return Result{Next: fetched.Add(settings.Refresh)}, nil
		}
	}
	networks, err := c.askMembers(ctx, settings, members, old)
	switch {
	case err != nil:
	case everything:
		fetched, err = time.Now(), c.addNeverVia(ctx, settings, networks, old)
	default:
		maps.Copy(networks, old) // the file keeps its time, which is that of its oldest records
	}
	if err == nil {
		err = replaceFile(settings.File, networks.Text(), fetched)
	}
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	if err != nil {
		c.recordFailure(settings, err)
		return Result{true, c.failure.Retry}, err
	}
	if err = os.Remove(failurePath(settings)); errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return Result{true, fetched.Add(settings.Refresh)}, err
}

func (c *Client) askMembers(ctx context.Context, settings *config.PeeringDB, members []uint32, old config.Networks) (config.Networks, error) {
	networks := config.Networks{}
	for batch := range slices.Chunk(members, batchSize) {
		var numbers []string
		for _, asn := range batch {
			numbers = append(numbers, strconv.FormatUint(uint64(asn), 10))
		}
		answer, err := c.networks(ctx, settings, "asn__in="+strings.Join(numbers, ","))
		if err != nil {
			return nil, err
		}
		known := 0
		for _, asn := range batch {
			if n := old[asn]; n != (config.Network{ASN: n.ASN}) {
				known++
			}
			network := answer[asn]
			network.ASN = asn
			networks[asn] = network
		}
		if len(answer) == 0 && known >= suspiciousLoss {
			return nil, lossError(settings, "members", known)
		}
	}
	return networks, nil
}

func (c *Client) addNeverVia(ctx context.Context, settings *config.PeeringDB, networks, old config.Networks) error {
	answer, err := c.networks(ctx, settings, "info_never_via_route_servers=1")
	if err != nil {
		return err
	}
	maps.DeleteFunc(answer, func(_ uint32, n config.Network) bool { return !n.NeverViaRouteServers })
	if before := len(old.NeverViaRouteServers()); len(answer) == 0 && before >= suspiciousLoss {
		return lossError(settings, "never-via-route-servers networks", before)
	}
	maps.Copy(networks, answer)
	return nil
}

func lossError(settings *config.PeeringDB, what string, before int) error {
	return fmt.Errorf("no %s in an answer, where there were %d; to take that answer, delete %s", what, before, settings.File)
}

// A Failure is why the last refresh failed. It is kept on disk, so that a server that
// restarts does not ask again too soon.
type Failure struct {
	Error string    `json:"error"`
	Retry time.Time `json:"retry"`
}

func failurePath(settings *config.PeeringDB) string { return settings.File + ".error" }

// LastFailure returns the zero value if the last refresh succeeded.
func LastFailure(settings *config.PeeringDB) (f Failure) {
	if text, err := textfile.Read(failurePath(settings), 64<<10); err == nil {
		_ = json.Unmarshal(text, &f) // a damaged record only allows an earlier attempt
	}
	return f
}

func (c *Client) recordFailure(settings *config.PeeringDB, err error) {
	wait := min(retryWait, settings.Refresh)
	if refused, ok := errors.AsType[*refusal](err); ok {
		wait = max(wait, refused.retryAfter)
	}
	c.failure = Failure{err.Error(), time.Now().Add(wait)}
	if text, err := json.Marshal(c.failure); err == nil {
		_ = replaceFile(failurePath(settings), append(text, '\n'), time.Now()) // c.failure stands in
	}
}

// replaceFile leaves the old content or the new, whenever the process is killed.
func replaceFile(path string, text []byte, modified time.Time) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".peeringdb-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	_, err = draft.Write(text)
	if err = errors.Join(err, draft.Chmod(0o644), draft.Sync(), draft.Close(), os.Chtimes(draft.Name(), modified, modified)); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
