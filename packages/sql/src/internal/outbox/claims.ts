// How workers share the items. A claim is a lease: `due` is when it runs out, and `owner` tells one claim from the next.
// A lease that runs out too soon costs only work, since signing and giving up both need the newest claim.
import { randomUUID } from "node:crypto"
import type { Address } from "@effect-web3/primitives"
import { JournalError } from "@effect-web3/send"
import { Effect } from "effect"
import { type Final, final, type Waiting, waiting as waitingCodec } from "./status.js"
import { entryOfRow, isAmongUnlocked, now, read, type Store, type Stored, write } from "./store.js"
import { begun } from "./tables.js"

/** An item's row, as it was when it was claimed. */
export interface Claim {
  readonly seq: number
  readonly key: string
  readonly owner: string
  readonly request: string
  readonly entry: string | null
  /** The outcome that it is to get, unless something that was signed for it is mined. */
  readonly ending: string | null
  /** How often it was put off, and how many of its tries looked hopeless. */
  readonly tries: number
  readonly strikes: number
}

/** No lease or delay is longer than this. */
export const longestMillis = 60_000

const isHeld = ({ sql }: Store, { key, owner }: Claim) => sql`key = ${key} AND owner = ${owner} AND outcome IS NULL`

/** Those of these routes that have an item to take. */
export const dueRoutes = (store: Store, routes: ReadonlyArray<string>): Stored<ReadonlySet<string>> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const onRoute = sql`FROM effect_web3_outbox WHERE chain = ${chainId} AND route = routes.name AND due IS NOT NULL`
    const rows = yield* read(
      store,
      sql<{ readonly name: string; readonly soonest: unknown; readonly latest: unknown }>`
        WITH routes (name) AS (VALUES ${sql.csv(routes.map((route) => sql`(${route})`))})
        SELECT name, (SELECT due ${onRoute} ORDER BY due LIMIT 1) AS soonest,
          (SELECT due ${onRoute} ORDER BY due DESC LIMIT 1) AS latest FROM routes`
    )
    const time = yield* now
    // Such a time is from a clock that was wrong, or that has been set back since.
    const never = time + 2 * longestMillis
    for (const { name } of rows.filter(({ latest }) => Number(latest) > never)) {
      const strays = sql`SELECT seq FROM effect_web3_outbox WHERE chain = ${chainId} AND route = ${name} AND due > ${never}`
      yield* write(store, sql`UPDATE effect_web3_outbox SET due = ${time} WHERE ${isAmongUnlocked(store, strays)}`)
    }
    return new Set(rows.flatMap(({ name, soonest }) => (soonest !== null && Number(soonest) <= time ? [name] : [])))
  })

/** Takes the items of a route that have been due longest. */
export const claim = (store: Store, route: string, limit: number, leaseMillis: number): Stored<ReadonlyArray<Claim>> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const time = yield* now
    const next = sql`SELECT seq FROM effect_web3_outbox WHERE chain = ${chainId} AND route = ${route} AND due <= ${time}
      ORDER BY due, seq LIMIT ${limit}`
    const rows = yield* write(
      store,
      sql<Claim>`UPDATE effect_web3_outbox SET owner = ${randomUUID()}, due = ${time + leaseMillis}
        WHERE ${isAmongUnlocked(store, next)}
        RETURNING seq, key, owner, request, ending, tries, strikes, ${entryOfRow(store)} AS entry`
    )
    return rows
      .map((row) => ({ ...row, seq: Number(row.seq), tries: Number(row.tries), strikes: Number(row.strikes) }))
      .sort((a, b) => a.seq - b.seq)
  })

/** Makes these claims run out this long from now. */
export const renew = (store: Store, claims: ReadonlyArray<Claim>, leaseMillis: number): Stored<void> =>
  Effect.gen(function* () {
    if (claims.length === 0) return
    const { sql } = store
    const held = sql`SELECT seq FROM effect_web3_outbox WHERE ${sql.in(
      "seq",
      claims.map(({ seq }) => seq)
    )}
      AND ${sql.in("owner", [...new Set(claims.map(({ owner }) => owner))])}`
    const due = (yield* now) + leaseMillis
    yield* write(store, sql`UPDATE effect_web3_outbox SET due = ${due} WHERE ${isAmongUnlocked(store, held)}`)
  })

export const withheld = (key: string): JournalError =>
  new JournalError({
    reason: "Locked",
    message: `The Outbox has taken ${JSON.stringify(key)} back before it was signed`
  })

/** Fails unless this is the newest claim, and the item is still to be paid. */
export const permitSigning = (store: Store, claim: Claim): Stored<void> =>
  write(
    store,
    store.sql`UPDATE effect_web3_outbox SET route = ${begun}, waiting = NULL
      WHERE ${isHeld(store, claim)} AND ending IS NULL RETURNING key`
  ).pipe(Effect.flatMap((rows) => (rows.length > 0 ? Effect.void : Effect.fail(withheld(claim.key)))))

export interface Delay {
  readonly millis: number
  /** Where it queues, unless the Journal knows it or it is to end. */
  readonly route: string
  readonly waiting: Waiting | undefined
  readonly isStrike?: boolean | undefined
  readonly ending?: Final | undefined
}

export const postpone = (
  store: Store,
  claim: Claim,
  { millis, route, waiting, isStrike, ending }: Delay
): Stored<void> =>
  Effect.flatMap(now, (time) =>
    write(
      store,
      store.sql`UPDATE effect_web3_outbox SET owner = NULL, due = ${time + Math.ceil(millis)},
        route = CASE WHEN ending IS NULL AND ${entryOfRow(store)} IS NULL THEN ${ending ? begun : route} ELSE ${begun} END,
        tries = tries + 1, strikes = strikes + ${isStrike ? 1 : 0},
        waiting = ${waiting ? waitingCodec.encode(waiting) : null},
        ending = COALESCE(ending, ${ending ? final.encode(ending) : null})
        WHERE ${isHeld(store, claim)}`
    )
  ).pipe(Effect.asVoid)

/** The nonce that the chain shows an outcome at. */
export interface Spent {
  readonly from: Address
  readonly nonce: number
}

/** Ends an item. What the chain shows is true whoever saw it, and anything else needs the newest claim. */
export const finish = (store: Store, claim: Claim, outcome: Final, spent?: Spent): Stored<void> =>
  Effect.flatMap(now, (time) =>
    write(
      store,
      store.sql`UPDATE effect_web3_outbox SET outcome = ${final.encode(outcome)}, settled = ${time}, unseen = 1,
        account = ${spent?.from ?? null}, nonce = ${spent?.nonce ?? null}, owner = NULL, due = NULL, waiting = NULL
        WHERE ${spent ? store.sql`key = ${claim.key} AND outcome IS NULL` : isHeld(store, claim)}`
    )
  ).pipe(Effect.asVoid)

export const countOpen = (store: Store): Stored<number> =>
  Effect.map(
    read(
      store,
      store.sql`SELECT count(*) AS items FROM effect_web3_outbox WHERE chain = ${store.chainId} AND outcome IS NULL`
    ),
    ([row]) => Number(row!.items)
  )
