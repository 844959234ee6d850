package web

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/ribglass/ribglass/internal/app/search"
	"github.com/ribglass/ribglass/speaker"
)

// search sends whatever was typed in the box to the page that can answer it.
func (s *site) search(w http.ResponseWriter, r *http.Request) {
	query, cfg := r.URL.Query(), s.speaker.Config()
	text, peer := strings.TrimSpace(query.Get("q")), strings.TrimSpace(query.Get("peer"))
	if text == "" {
		text, peer = peer, ""
	}
	peers := findPeers(s.peerIndex(accessOf(r), cfg), text)
	var removed bool
	if len(peers) == 0 && text != "" {
		peers = s.findArchived(r.Context(), accessOf(r), text)
		removed = len(peers) > 0
	}
	var terms search.Terms
	notRoutes := terms.Add(text)
	likePrefix := terms.Prefix == text
	var target string
	switch {
	case text == "":
		target = "./"
	case peer != "" && likePrefix:
		target = link("prefix", "prefix", text, "peer", peer)
	case len(peers) == 1:
		target = link("peer", "peer", peers[0].Address.String())
	case removed:
		target = link("changes", "peer", text)
	case len(peers) == 0 && likePrefix:
		target = link("prefix", "prefix", text)
	case len(peers) == 0 && notRoutes == nil:
		target = link("routes", "q", text)
	default:
		target = link("./", "q", text)
	}
	if at := query.Get("at"); at != "" && text != "" {
		target += "&at=" + url.QueryEscape(at)
	} else if at != "" {
		target = link("./", "at", at)
	}
	// http.Redirect would make it absolute, which is wrong behind a proxy.
	w.Header().Set("Location", target)
	w.WriteHeader(http.StatusSeeOther)
}

func link(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	return path + "?" + query.Encode()
}

// applySearch adds to q the words that must all hold of a route. Call it in a work queue.
func applySearch(text string, q *speaker.Query) (err error) {
	var terms search.Terms
	if err := terms.Add(text); err != nil {
		return badRequest("%v", err)
	}
	if err := terms.Apply(q); err != nil {
		return badRequest("%v", err)
	}
	if terms.Prefix != "" {
		q.Prefix, q.Match, err = parsePrefixOrAddress(terms.Prefix)
		if q.Match == speaker.MatchExact {
			q.Match = speaker.MatchMoreSpecific
		}
	}
	return err
}

func parsePrefixOrAddress(text string) (netip.Prefix, speaker.PrefixMatch, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return netip.PrefixFrom(address, address.BitLen()), speaker.MatchLongest, nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, 0, badRequest("%q is not a prefix such as 203.0.113.0/24, or an address", text)
	}
	return prefix.Masked(), speaker.MatchExact, nil
}
