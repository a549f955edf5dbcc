// Package acceptance holds only tests. They treat the built program as its
// operators do: they kill it, starve it of disk, send it to Slurm and ship it.
// They also follow the manual, and hold its figures and links to their sources.
package acceptance
