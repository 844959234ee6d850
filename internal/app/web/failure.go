package web

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/ribglass/ribglass/speaker"
)

// A failure is an error with its HTTP status. A public looking glass shows its message.
type failure struct {
	Status  int    `json:"status"`
	Message string `json:"error"`
}

func (f *failure) Error() string { return f.Message }

func badRequest(format string, args ...any) error {
	return &failure{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &failure{http.StatusNotFound, fmt.Sprintf(format, args...)}
}

// failureOf keeps the text of an unexpected error from the public, as it may name a file.
func failureOf(a *access, err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	if f := archiveFailure(err); f != nil {
		return f
	}
	switch {
	case errors.Is(err, speaker.ErrNotFound) && a.public:
		return &failure{http.StatusNotFound, "not found"}
	case errors.Is(err, speaker.ErrNotFound):
		return &failure{http.StatusNotFound, err.Error()}
	case errors.Is(err, context.DeadlineExceeded):
		return &failure{http.StatusServiceUnavailable, "the server is too busy to answer in time"}
	case errors.Is(err, context.Canceled), errors.Is(err, speaker.ErrStopped):
		return &failure{http.StatusServiceUnavailable, "the server is stopping"}
	case a.public:
		return &failure{http.StatusInternalServerError, "the server has failed to answer"}
	}
	return &failure{http.StatusInternalServerError, err.Error()}
}

func refuse(w http.ResponseWriter, r *http.Request, err error) {
	f := failureOf(accessOf(r), err)
	http.Error(w, f.Message, f.Status)
}
