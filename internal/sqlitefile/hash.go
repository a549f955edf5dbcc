package sqlitefile

import (
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
)

// Hash returns the SHA-256 of a database with the edits in its log, in hexadecimal. It is the hash that the main
// file will have once the program that has it open has closed it.
func Hash(path string) (string, error) {
	db, err := OpenToRead(path)
	if err != nil {
		return "", err
	}
	defer db.Close()
	pages, err := db.Query(`SELECT data FROM sqlite_dbpage ORDER BY pgno`)
	if err != nil {
		return "", err
	}
	defer pages.Close()
	digest := sha256.New()
	var page sql.RawBytes
	for pages.Next() {
		if err := pages.Scan(&page); err != nil {
			return "", err
		}
		digest.Write(page)
	}
	return hex.EncodeToString(digest.Sum(nil)), pages.Err()
}
