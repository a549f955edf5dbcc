//go:build !amd64 || purego

package vector

var expKernel, logKernel kernel
