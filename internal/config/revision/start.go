package revision

// Start says which configuration a server starts with.
type Start uint8

// The ways to start.
const (
	FromFile      Start = iota // there is no revision
	ReplaceByFile              // the file was edited after the newest revision
	Resume                     // the newest revision wins
	Revert                     // the newest revision was never confirmed: use its RevertTo
)

// Choose decides between the configuration file and the newest revision, which
// it also returns. It compares content, not times, so neither a clock step nor
// a tool that rewrites the file unchanged counts as an edit. A restart ends the
// wait for a confirmation, as in NETCONF (RFC 6241 §8.4.1).
func (s *Store) Choose(fileDigest string) (Start, Revision) {
	list := s.List()
	switch {
	case len(list) == 0:
		return FromFile, Revision{}
	case list[0].FileDigest != fileDigest:
		return ReplaceByFile, list[0]
	case list[0].Unconfirmed():
		return Revert, list[0]
	default:
		return Resume, list[0]
	}
}
