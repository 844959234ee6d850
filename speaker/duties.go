package speaker

import "context"

// duties are the background jobs that run beside the loop, until their context ends.
func (s *Speaker) duties() []func(context.Context) {
	return []func(context.Context){s.returnMemory}
}
