package api

import (
	"context"
	"errors"
	"strings"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/config"
	"github.com/ribglass/ribglass/internal/config/peername"
	"github.com/ribglass/ribglass/internal/config/revision"
	"github.com/ribglass/ribglass/speaker"
)

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

// errorCodes is searched in order.
var errorCodes = []struct {
	err  error
	code codes.Code
}{
	{transaction.ErrInvalid, codes.InvalidArgument},
	{transaction.ErrNotFound, codes.NotFound},
	{peername.ErrNone, codes.NotFound},
	{peername.ErrSeveral, codes.FailedPrecondition},
	{transaction.ErrExists, codes.AlreadyExists},
	{transaction.ErrStale, codes.Aborted},
	{transaction.ErrNotNow, codes.FailedPrecondition},
	{syscall.ENOSPC, codes.ResourceExhausted},
	{syscall.EDQUOT, codes.ResourceExhausted},
	{transaction.ErrStorage, codes.FailedPrecondition},
	{revision.ErrNotKept, codes.NotFound},
	{speaker.ErrCursor, codes.InvalidArgument},
	{speaker.ErrNoArchive, codes.FailedPrecondition},
	{speaker.ErrNotRecorded, codes.OutOfRange},
	{speaker.ErrNotFound, codes.NotFound},
	{speaker.ErrUnable, codes.FailedPrecondition},
	{speaker.ErrStopped, codes.Unavailable},
	{context.Canceled, codes.Canceled},
	{context.DeadlineExceeded, codes.DeadlineExceeded},
}

// maxErrorLen keeps an error within the 8 KiB that gRPC clients allow for
// trailers, even where every byte is percent-encoded.
const maxErrorLen = 2400

func statusOf(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	text := err.Error()
	if len(text) > maxErrorLen {
		text = strings.ToValidUTF8(text[:maxErrorLen], "") + "… and more"
	}
	if _, ok := errors.AsType[config.Problems](err); ok {
		return status.Error(codes.InvalidArgument, text)
	}
	if violations, ok := errors.AsType[transaction.Violations](err); ok {
		first := &pb.ListViolationsResponse{Violations: violationsToProto(violations[:min(len(violations), 10)])}
		if refusal, err := status.New(codes.FailedPrecondition, text).WithDetails(first); err == nil {
			return refusal.Err()
		}
	}
	for _, known := range errorCodes {
		if errors.Is(err, known.err) {
			return status.Error(known.code, text)
		}
	}
	return status.Error(codes.Internal, text)
}
