// Columns are single words, so that a client's name transforms leave them alone.
export const migrations: ReadonlyArray<ReadonlyArray<string>> = [
  [
    `CREATE TABLE effect_web3_checkpoints (
      name TEXT PRIMARY KEY, owner TEXT, expires BIGINT NOT NULL, fingerprint TEXT, next BIGINT, anchor TEXT)`,
    `CREATE TABLE effect_web3_checkpoint_blocks (
      name TEXT NOT NULL, number BIGINT NOT NULL, hash TEXT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (name, number))`
  ],
  // A checkpoint's blocks may have gaps, so their number is kept. It is null where version 1 wrote the checkpoint.
  ["ALTER TABLE effect_web3_checkpoints ADD COLUMN kept BIGINT"],
  [
    "ALTER TABLE effect_web3_checkpoints ADD COLUMN noted BIGINT NOT NULL DEFAULT 0",
    `CREATE TABLE effect_web3_checkpoint_notes (
      name TEXT NOT NULL, seq BIGINT NOT NULL, note TEXT NOT NULL, PRIMARY KEY (name, seq))`,
    "CREATE TABLE effect_web3_watchlists (name TEXT PRIMARY KEY, chain BIGINT, next BIGINT NOT NULL, size BIGINT NOT NULL)",
    `CREATE TABLE effect_web3_watchlist_entries (
      name TEXT NOT NULL, seq BIGINT NOT NULL, address TEXT NOT NULL, since BIGINT NOT NULL,
      PRIMARY KEY (name, seq), UNIQUE (address, name))`
  ]
]
