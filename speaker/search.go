package speaker

import "github.com/ribglass/ribglass/internal/core/engine"

type (
	// A PathSearch is a condition of a [Query] on a route's AS path.
	PathSearch = engine.PathSearch
	// A CommunitySearch is a condition of a [Query]: the route has a community of some form.
	CommunitySearch = engine.CommunitySearch
)

// ParsePathSearch reads an AS number that may be anywhere in the path, a regular expression such
// as "^64510_.*_3356$", or a BIRD mask such as "[= * 3356 * =]".
func ParsePathSearch(text string) (PathSearch, error) { return engine.ParsePathSearch(text) }

// ParseCommunitySearch reads a community of any kind whose fields may be wildcards or ranges, such
// as "64501:*" or "64501:1:10-19". It also reads BIRD's form, such as "(64501, 1..9)".
func ParseCommunitySearch(text string) (CommunitySearch, error) {
	return engine.ParseCommunitySearch(text)
}
