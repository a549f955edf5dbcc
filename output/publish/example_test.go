package publish_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/scrpipe/scrpipe/output/publish"
)

func Example() {
	dir, err := os.MkdirTemp("", "publish")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	table := filepath.Join(dir, "clusters.csv")

	tx, err := publish.Begin(context.Background(), []publish.Output{{Path: table}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer tx.Abort()
	staged, err := tx.Stage(table)
	if err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(staged, []byte("cluster\n1\n"), 0o666); err != nil {
		log.Fatal(err)
	}

	_, err = os.Stat(table)
	fmt.Println("visible before Commit:", err == nil)
	if err := tx.Commit(); err != nil {
		log.Fatal(err)
	}
	_, err = os.Stat(table)
	fmt.Println("visible after Commit:", err == nil)
	// Output:
	// visible before Commit: false
	// visible after Commit: true
}
