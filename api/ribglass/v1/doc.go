// Package ribglassv1 is the generated Go code of the ribglass.v1 gRPC API.
// After changing a .proto file, run api/check.sh --write.
package ribglassv1
