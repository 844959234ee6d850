// Package ribglassv1 is the generated Go code of the ribglass.v1 gRPC API. It holds
// messages and stubs only, and imports nothing else of ribglass.
// After changing a .proto file, run api/check.sh --write.
package ribglassv1
