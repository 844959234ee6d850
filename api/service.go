package api

import (
	"context"
	"time"

	"github.com/sirupsen/logrus"

	pb "github.com/ribglass/ribglass/api/ribglass/v1"
	"github.com/ribglass/ribglass/internal/app/transaction"
	"github.com/ribglass/ribglass/internal/registry/keeper"
	"github.com/ribglass/ribglass/speaker"
)

// service implements ribglass.v1.
type service struct {
	pb.UnsafeRibglassServiceServer // so that a method missing here fails to compile

	speaker      *speaker.Speaker
	transactions *transaction.Manager
	process      Process               // nil: it cannot be restarted
	registries   func() *keeper.Report // nil: nothing keeps registry data
	version      string
	log          logrus.FieldLogger
}

// audit returns the log for a change that is not a transaction.
func (s *service) audit(ctx context.Context) *logrus.Entry {
	return s.log.WithField("caller", callerOf(ctx).name)
}

// maxSettle bounds the wait for the tables after a change.
const maxSettle = time.Minute

// settle waits for the tables, so that the caller's next query sees its change. The change
// stays applied even if the wait fails.
func (s *service) settle(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, maxSettle)
	defer cancel()
	_ = s.speaker.Settle(ctx)
}
