package web

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/core/route"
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
	_, notAddress := netip.ParseAddr(text)
	likePrefix := notAddress == nil || strings.Contains(text, "/") && !strings.Contains(text, " ")
	_, notRoutes := parseRouteSearch(text)
	var target string
	switch {
	case text == "":
		target = "./"
	case peer != "" && likePrefix:
		target = link("prefix", "prefix", text, "peer", peer)
	case len(peers) == 1:
		target = link("peer", "peer", peers[0].Address.String())
	case len(peers) == 0 && likePrefix:
		target = link("prefix", "prefix", text)
	case len(peers) == 0 && notRoutes == nil:
		target = link("routes", "q", text)
	default:
		target = link("./", "q", text)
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

// parseRouteSearch reads words that must all hold of a route.
func parseRouteSearch(text string) (q speaker.Query, err error) {
	for word := range strings.FieldsSeq(text) {
		if prefix, match, err := parsePrefixOrAddress(word); err == nil {
			if q.Prefix.IsValid() {
				return q, badRequest("%q: a search takes one prefix or address", word)
			}
			q.Prefix, q.Match = prefix, match
			if match == speaker.MatchExact {
				q.Match = speaker.MatchMoreSpecific
			}
		} else if asn, err := config.ParseASN(word); err == nil && asn != 0 {
			if q.OriginAS != 0 {
				return q, badRequest("%q: a search takes one origin AS", word)
			}
			q.OriginAS = asn
		} else if c, err := route.ParseCommunity(word); err == nil {
			q.Communities = append(q.Communities, c)
		} else if c, err := route.ParseLargeCommunity(word); err == nil {
			q.LargeCommunities = append(q.LargeCommunities, c)
		} else if c, err := route.ParseExtCommunity(word); err == nil {
			q.ExtCommunities = append(q.ExtCommunities, c)
		} else {
			return q, badRequest("%q is not a prefix, an address, an origin AS or a community", word)
		}
	}
	return q, nil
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
