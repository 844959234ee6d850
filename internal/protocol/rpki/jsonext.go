package rpki

import "github.com/go-json-experiment/json/jsontext"

// sources reads the "source" list of Routinator's jsonext format. A source expires at the
// earliest "notAfter" in it, and the VRP expires with the last of its sources.
func (p *jsonParser) sources() (expiry, error) {
	if p.decoder.PeekKind() != '[' {
		return never, p.skip()
	}
	if _, err := p.decoder.ReadToken(); err != nil {
		return never, err
	}
	last, count := never, 0
	for ; p.decoder.PeekKind() != ']'; count++ {
		end, err := p.firstNotAfter()
		if err != nil {
			return never, err
		}
		if count == 0 || end > last {
			last = end
		}
	}
	_, err := p.decoder.ReadToken()
	return last, err
}

// firstNotAfter passes over a value, and returns the earliest "notAfter" at any depth.
func (p *jsonParser) firstNotAfter() (expiry, error) {
	first := never
	for depth := p.decoder.StackDepth(); ; {
		p.in.nextItem()
		token, err := p.decoder.ReadToken()
		if err != nil || p.decoder.StackDepth() == depth {
			return first, err
		}
		if token.Kind() == '"' && atName(p.decoder) && token.String() == "notAfter" {
			end, err := p.expiry()
			if err != nil {
				return never, err
			}
			first = min(first, end)
		}
	}
}

// atName reports whether the token just read was the name of an object's member.
func atName(d *jsontext.Decoder) bool {
	kind, tokens := d.StackIndex(d.StackDepth())
	return kind == '{' && tokens%2 == 1
}
