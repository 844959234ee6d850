package importer

type rule struct {
	Name   string  `yaml:"name,omitempty"`
	Match  match   `yaml:"match,omitempty,flow"`
	Set    changes `yaml:"set,omitempty,flow"`
	Action string  `yaml:"action,omitempty"`
}

type match struct {
	Family     words   `yaml:"family,omitempty"`
	PrefixSet  words   `yaml:"prefix-set,omitempty"`
	From       words   `yaml:"from,omitempty"`
	To         words   `yaml:"to,omitempty"`
	ASPath     words   `yaml:"as-path,omitempty"`
	PathLength words   `yaml:"as-path-length,omitempty"`
	Community  words   `yaml:"community,omitempty"`
	NextHop    words   `yaml:"next-hop,omitempty"`
	RPKI       words   `yaml:"rpki,omitempty"`
	Not        []match `yaml:"not,omitempty"`
}

// require adds a condition to m on one of its fields. If that field is already in use, the
// condition is added as a double negation, because a longer list would mean "or".
func (m *match) require(field func(*match) *words, list words) {
	if len(*field(m)) == 0 {
		*field(m) = list
		return
	}
	var both match
	both.forbid(field, list)
	m.Not = append(m.Not, both)
}

func (m *match) forbid(field func(*match) *words, list words) {
	var other match
	*field(&other) = list
	m.Not = append(m.Not, other)
}

type changes struct {
	RemoveCommunity words   `yaml:"remove-community,omitempty"`
	AddCommunity    words   `yaml:"add-community,omitempty"`
	MED             *uint32 `yaml:"med,omitempty"`
	LocalPref       uint32  `yaml:"local-pref,omitempty"`
	Prepend         prepend `yaml:"prepend,omitempty"`
	NextHop         string  `yaml:"next-hop,omitempty"`
}

type prepend struct {
	ASN   word   `yaml:"asn,omitempty"`
	Times uint32 `yaml:"times"`
}

const (
	acceptAll = "accept-all"
	rejectAll = "reject-all"
)
