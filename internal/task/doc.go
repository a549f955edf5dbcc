// Package task runs the independent pieces of a study side by side, in such a
// way that results never depend on how many workers there are.
//
// The runner travels in the context. A bare context has one worker for each
// processor and keeps nothing. [WithWorkers], [WithProgress] and [WithEngine]
// change that for everything below them.
//
// A [Map] that is not inside another, nor under [Local], is a stage of the
// study: it reports progress, and its results may be stored, served from the
// store or computed on another machine. Stages are told apart by name and by
// the order of the calls, so a study must start them one after another.
package task
