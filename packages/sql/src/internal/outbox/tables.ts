// Columns are single words, so that a client's name transforms leave them alone. docs/outbox.md describes them.
import type { SqlClient } from "@effect/sql/SqlClient"

export const migrations = (sql: SqlClient): ReadonlyArray<ReadonlyArray<string>> => {
  const serial = sql.onDialectOrElse({ sqlite: () => "INTEGER", orElse: () => "BIGSERIAL" })
  return [
    [
      `CREATE TABLE effect_web3_outbox (
        seq ${serial} PRIMARY KEY, key TEXT NOT NULL UNIQUE, chain BIGINT NOT NULL, request TEXT NOT NULL, groupname TEXT,
        route TEXT NOT NULL, due BIGINT, owner TEXT, tries INTEGER NOT NULL DEFAULT 0, strikes INTEGER NOT NULL DEFAULT 0,
        waiting TEXT, ending TEXT, outcome TEXT, account TEXT, nonce BIGINT, settled BIGINT, unseen INTEGER, ordinal BIGINT)`,
      "CREATE INDEX effect_web3_outbox_due ON effect_web3_outbox (chain, route, due, seq) WHERE due IS NOT NULL",
      "CREATE INDEX effect_web3_outbox_open ON effect_web3_outbox (chain, groupname, seq) WHERE outcome IS NULL",
      "CREATE INDEX effect_web3_outbox_unseen ON effect_web3_outbox (chain, seq) WHERE unseen IS NOT NULL",
      "CREATE UNIQUE INDEX effect_web3_outbox_ordinal ON effect_web3_outbox (chain, ordinal) WHERE ordinal IS NOT NULL",
      "CREATE INDEX effect_web3_outbox_nonce ON effect_web3_outbox (chain, account, nonce) WHERE nonce IS NOT NULL",
      `CREATE TABLE effect_web3_outbox_cursors (
        chain BIGINT NOT NULL, name TEXT NOT NULL, ordinal BIGINT NOT NULL, PRIMARY KEY (chain, name))`
    ]
  ]
}

/** The route of an item that any account may pay. One that is tied to an account has that address. */
export const anyAccount = "any"

/** The route of an item that the Journal may know, or that is to end. Taking it needs no room in a pool. */
export const begun = "begun"

/** The cursor that holds the last ordinal that was given out. No consumer has this name. */
export const lastOrdinal = ""
