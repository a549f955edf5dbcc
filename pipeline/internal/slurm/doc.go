// Package slurm runs the stages of a study as Slurm job arrays.
//
// A [Cluster] deals a stage's missing tasks into batches, writes them to a plan
// in the shared checkpoint folder, and submits one array job for each batch.
// Every job is this same program, which calls [Work]. Only stored results count
// as success: whatever is still missing when the array has ended is submitted
// again, a bounded number of times. Slurm does all the scheduling.
package slurm
