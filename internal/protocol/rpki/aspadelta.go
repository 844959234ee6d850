package rpki

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ribglass/ribglass/internal/core/aspa"
)

// errBadASPA marks the faults that a session of version 1 would not have.
var errBadASPA = errors.New("an ASPA PDU cannot be used")

func newASPAError(code errorCode, p pdu, format string, args ...any) error {
	return fmt.Errorf("%w: %w", errBadASPA, newProtocolError(code, p, format, args...))
}

// An aspaDelta applies the ASPA PDUs of one answer (draft-ietf-sidrops-8210bis-26 §5.12).
type aspaDelta struct {
	current []aspa.Pair
	changed map[uint32][]aspa.Pair // the new record of each customer; nil if it is withdrawn
	read    int                    // providers
}

// add is more lenient than the draft: providers may come in any order, and AS 0 may be among
// them. Validators do merge records that way, and it changes no result.
func (d *aspaDelta) add(p pdu) error {
	const providersAt = 12
	customer, announce, count := p.word(8), p[2]&1 == 1, (len(p)-providersAt)/4
	d.read += count
	switch {
	case len(p)%4 != 0:
		return newASPAError(corruptData, p, "an ASPA PDU of %d bytes", len(p))
	// A record in the layout of revision 10 looks like this, since its flags follow the header.
	case !announce && count > 0:
		return newASPAError(providerListError, p, "a withdrawal lists providers; the cache may follow an older draft")
	case announce && count == 0:
		return newASPAError(providerListError, p, "the record of AS%d has no provider", customer)
	case customer == 0:
		return newASPAError(corruptData, p, "the customer is AS0")
	case !announce && !d.has(customer):
		return newASPAError(unknownWithdrawal, p, "the record of AS%d", customer)
	case d.read > maxASPAPairs:
		return newASPAError(internalError, nil, "%v", errTooManyProviders)
	}
	var record []aspa.Pair
	for i := range count {
		record = append(record, aspa.NewPair(customer, p.word(providersAt+4*i)))
	}
	if d.changed == nil {
		d.changed = map[uint32][]aspa.Pair{}
	}
	d.changed[customer] = record
	return nil
}

func (d *aspaDelta) has(customer uint32) bool {
	if record, changed := d.changed[customer]; changed {
		return record != nil
	}
	i, _ := slices.BinarySearch(d.current, aspa.NewPair(customer, 0))
	return i < len(d.current) && d.current[i].Customer() == customer
}

// result returns the set that the cache holds after the answer.
func (d *aspaDelta) result() ([]aspa.Pair, error) {
	if len(d.changed) == 0 {
		return d.current, nil
	}
	next := slices.DeleteFunc(slices.Clone(d.current), func(p aspa.Pair) bool {
		_, changed := d.changed[p.Customer()]
		return changed
	})
	for _, record := range d.changed {
		next = append(next, record...)
	}
	if len(next) > maxASPAPairs {
		return nil, newASPAError(internalError, nil, "%v", errTooManyProviders)
	}
	return pairSet(next), nil
}
