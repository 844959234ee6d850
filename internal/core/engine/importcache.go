package engine

import (
	"github.com/ribglass/ribglass/internal/core/rib"
	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/policy"
)

// An importCache lets import work on an attribute set once, for all its prefixes. It keeps
// the latest set, as neighbouring routes mostly share theirs, and every large one. It
// lasts for a batch.
type importCache struct {
	batch  uint64
	latest *importSet
	small  importSet
	large  map[importKey]*importSet
	editor route.Editor
}

type importKey struct {
	importer *importer
	pre      rib.AttrID
	family   route.Family
}

// An importSet is what import has worked out about one attribute set.
type importSet struct {
	importKey
	prepared, evaluated bool

	failed    importCheck  // of those before policy
	editor    route.Editor // the changes before policy
	route     policy.Route
	evaluator policy.Evaluator
	last      importResult
	accepted  []acceptedVersion
}

// An acceptedVersion is the result for one policy.Verdict.Version.
type acceptedVersion struct {
	version uint32
	result  importResult
}

func (c *importCache) find(i *importer, pre rib.AttrID, f route.Family) *importSet {
	key := importKey{i, pre, f}
	if batch := i.table.Batch(); c.batch != batch {
		c.batch, c.latest, c.large = batch, nil, nil
	}
	switch {
	case c.latest != nil && c.latest.importKey == key:
	case !i.table.Attrs.Bytes(pre).Large():
		c.latest = &c.small
		c.small.importKey, c.small.prepared, c.small.evaluated, c.small.accepted = key, false, false, c.small.accepted[:0]
	case c.large[key] != nil:
		c.latest = c.large[key]
	default:
		if c.large == nil {
			c.large = map[importKey]*importSet{}
		}
		c.latest = &importSet{importKey: key}
		c.large[key] = c.latest
	}
	return c.latest
}

// maxVersions bounds the results that are kept for one attribute set.
const maxVersions = 64

func (s *importSet) recall(version uint32) (importResult, bool) {
	for i := range s.accepted {
		if s.accepted[i].version == version {
			return s.accepted[i].result, true
		}
	}
	return importResult{}, false
}

func (s *importSet) remember(version uint32, result importResult) {
	if len(s.accepted) < maxVersions {
		s.accepted = append(s.accepted, acceptedVersion{version, result})
	}
}
