import type { SqlClient } from "@effect/sql/SqlClient"
import type { Address } from "@effect-web3/primitives"
import type { Checkpoints } from "@effect-web3/provider"
import { Array as Arr, Effect } from "effect"
import { isConflict } from "../errors.js"
import { query, transact } from "./database.js"

/** Drivers give a BIGINT as a number, a string or a bigint. */
type Whole = number | string | bigint

interface List {
  readonly chain: Whole
  readonly next: Whole
  readonly size: Whole
}

const addressesAtOnce = 2000

/** `add` and `reserve` both begin by writing the list's row, so one waits until the other has committed. */
export const watchlistsIn = (sql: SqlClient): Checkpoints.Watchlists => {
  const elementsOf = (json: string) =>
    sql.onDialectOrElse({
      pg: () => sql`json_array_elements_text(${json}::json)`,
      orElse: () => sql`json_each(${json})`
    })

  // A subquery for each address uses the index, whatever the planner believes of a table that is being filled.
  const lookUp = (name: string, addresses: ReadonlyArray<Address>) =>
    sql<{ readonly address: Address; readonly since: Whole | null }>`SELECT value AS address,
      (SELECT since FROM effect_web3_watchlist_entries WHERE address = value AND name = ${name}) AS since
      FROM ${elementsOf(JSON.stringify(addresses))}`

  const add = Effect.fnUntraced(function* (name: string, addresses: ReadonlyArray<Address>) {
    const [list] = yield* sql<List>`INSERT INTO effect_web3_watchlists (name, next, size) VALUES (${name}, 0, 0)
      ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING *`
    const next = Number(list!.next)
    let length = Number(list!.size)
    let latest = addresses.length === 0 ? next : 0
    for (const some of Arr.chunksOf(new Set(addresses), addressesAtOnce)) {
      const found = yield* lookUp(name, some)
      latest = Math.max(latest, ...found.map(({ since }) => Number(since ?? next)))
      const rows = found
        .filter(({ since }) => since === null)
        .map(({ address }, at) => ({ name, seq: length + at, address, since: next }))
      if (Arr.isNonEmptyArray(rows)) yield* sql`INSERT INTO effect_web3_watchlist_entries ${sql.insert(rows)}`
      length += rows.length
    }
    yield* sql`UPDATE effect_web3_watchlists SET size = ${length} WHERE name = ${name}`
    return BigInt(latest)
  })

  return {
    add: (name, addresses) => transact(sql, add(name, addresses)),
    reserve: (name, chainId, upTo) =>
      sql<List>`INSERT INTO effect_web3_watchlists AS list (name, chain, next, size)
        VALUES (${name}, ${chainId}, ${Number(upTo) + 1}, 0)
        ON CONFLICT (name) DO UPDATE SET chain = COALESCE(list.chain, excluded.chain),
          next = CASE WHEN list.chain <> excluded.chain OR list.next > excluded.next THEN list.next ELSE excluded.next END
        RETURNING *`.pipe(
        // Where the database's default is a stricter isolation, waiting for an `add` ends so.
        Effect.retry({ while: isConflict }),
        query,
        Effect.map(([list]) => ({ chainId: Number(list!.chain), length: Number(list!.size) }))
      ),
    entries: (name, from, count) =>
      sql<{ readonly address: Address; readonly since: Whole }>`SELECT address, since FROM effect_web3_watchlist_entries
        WHERE name = ${name} AND seq >= ${from} AND seq < ${from + count} ORDER BY seq`.pipe(
        query,
        Effect.map((rows) => rows.map(({ address, since }) => ({ address, since: BigInt(since) })))
      )
  }
}
