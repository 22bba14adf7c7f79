// A send under `once`: the extrinsic that its key stands for, or a new one.

import {
  CurrentKey,
  idOf,
  isKey,
  isLasting,
  Journal,
  type JournalError,
  KeyConflict,
  maxKeyLength,
  orConflict
} from "@effect-web3/journal"
import { TransportError } from "@effect-web3/jsonrpc"
import { Effect, Either, Option } from "effect"
import { ExtrinsicUnsettled, NotIncluded, type PolkadotError, ScaleError } from "../../Errors.js"
import type { Signer } from "../../Keyring.js"
import * as Scale from "../../Scale.js"
import * as System from "../../System.js"
import { hashAt, tip } from "../blocks.js"
import type { Polkadot } from "../client.js"
import { encodeAs } from "../codec.js"
import type { Call } from "../extrinsic.js"
import { broadcast, freeNonce, inTurn, type Lane } from "../pool.js"
import { hasExpired, isDecided, reoffer } from "../settling.js"
import { type Pending, type SignOptions, signWith } from "../signing.js"
import * as Book from "./book.js"
import { type Entry, hashesOf, kind } from "./entry.js"
import { taken } from "./nonces.js"
import { type Ending, recorded, watch } from "./watch.js"

type Sending<A, E = never> = Effect.Effect<
  A,
  E | NotIncluded | ExtrinsicUnsettled | PolkadotError | JournalError | KeyConflict,
  Polkadot
>

/** The extrinsic that a key stands for. */
export interface Keyed {
  readonly pending: Pending
  /** Why no node is known to have it. */
  readonly doubt: string | undefined
  /** Whether this call has signed it. */
  readonly isNew: boolean
  readonly isSettled: boolean
  /** Waits for a finalized block. After `Expired` the key is free. */
  readonly ending: Ending
}

interface Order<E> {
  readonly key: string
  readonly book: Book.Book
  readonly signer: Signer<E>
  readonly call: Call
  readonly options: SignOptions
}

/** A send's released errors have no member for these, and this one says that nothing was broadcast. */
const notSent = (reason: TransportError["reason"], detail: string, cause?: unknown): TransportError =>
  new TransportError({ reason, method: "once", detail, mayHaveArrived: false, cause })

const bookOf = (address: string): Effect.Effect<Option.Option<Book.Book>, PolkadotError | JournalError, Polkadot> =>
  Effect.gen(function* () {
    const journal = yield* Effect.serviceOption(Journal.Journal)
    if (Option.isNone(journal)) return Option.none()
    return Option.some(
      yield* Book.open(journal.value, yield* hashAt(0), yield* encodeAs("signer", Scale.accountId(), address))
    )
  })

/** The nonces that a send without a key must leave alone. It did not need the Journal before, so it does without one that fails. */
export const takenByKeys = (
  address: string,
  lane: Lane,
  next: number
): Effect.Effect<ReadonlySet<number>, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const book = yield* bookOf(address)
    return Option.isSome(book) ? (yield* taken(book.value, lane, next)).nonces : new Set<number>()
  }).pipe(Effect.catchTag("JournalError", () => Effect.succeed(new Set<number>())))

/** `undefined` when another process has signed for the account or the key meanwhile. */
const signAndStore = <E>({ key, book, signer, call, options }: Order<E>, lane: Lane): Sending<Entry | undefined, E> =>
  Effect.gen(function* () {
    const next = yield* System.accountNextIndex(signer.address)
    const { count, nonces } = yield* taken(book, lane, next)
    const nonce = options.nonce ?? (yield* freeNonce(lane, next, nonces))
    // The least tip tells it from another key's equal extrinsic.
    for (let tip = options.tip ?? 0n; ; tip++) {
      const signed = yield* signWith(signer, call, nonce, { ...options, tip })
      const pending = { ...signed, death: signed.death! }
      const entry: Entry = { kind, id: idOf(key), lane: book.lane, nonce, detail: { call: hashesOf(call), pending } }
      if (!(yield* Book.claim(book, entry))) continue
      if (!(yield* Book.add(book, entry, count))) return undefined
      lane.lastWritten = { journal: book.journal, count: count + 1 }
      return entry
    }
  })

/** Another process may have offered the same bytes, so a refusal proves little. */
const refused = (book: Book.Book, entry: Entry, error: NotIncluded | PolkadotError): Sending<never> =>
  Effect.zipRight(
    Effect.ignore(Book.setRefused(book, entry, true)),
    Effect.fail(error._tag === "NotIncluded" ? new NotIncluded({ ...error, mayReturn: true }) : error)
  )

const launch = <E>(order: Order<E>): Sending<Keyed | undefined, E> =>
  inTurn(order.signer.address, (lane) =>
    Effect.gen(function* () {
      const { book } = order
      const entry = yield* signAndStore(order, lane)
      if (entry === undefined) return undefined
      const { pending } = entry.detail
      const offered = yield* Effect.onInterrupt(Effect.either(broadcast(lane, pending)), () => watch(book, entry))
      if (Either.isLeft(offered)) {
        const error = offered.left
        if (error._tag === "ExtrinsicUnsettled") return yield* error
        const isTooLate =
          error._tag === "NotIncluded" && (yield* Effect.orElseSucceed(isDecided(pending, new Set()), () => false))
        if (!isTooLate) return yield* refused(book, entry, error)
      }
      return {
        pending,
        doubt: Either.getOrUndefined(offered),
        isNew: true,
        isSettled: false,
        ending: yield* watch(book, entry)
      }
    })
  )

const differences = ({ book, call }: Order<unknown>, { lane, detail }: Entry): ReadonlyArray<string> => {
  const [first, second] = [Book.partsOf(lane), Book.partsOf(book.lane)]
  const isSameCall = hashesOf(call).some((hash, index) => hash === detail.call[index])
  return [
    ...(["chain", "from"] as const).filter((part) => first[part] !== second[part]),
    ...(isSameCall ? [] : ["call"])
  ]
}

/** `undefined` when the entry has turned out to be dead, or settled, so that the key is to be read again. */
const join = (order: Order<unknown>, entry: Entry): Sending<Keyed | undefined> =>
  Effect.gen(function* () {
    const { book, key } = order
    const { pending, isRefused } = entry.detail
    const fields = differences(order, entry)
    const conflict = new KeyConflict({ key, fields })
    const joined = { pending, doubt: undefined, isNew: false, isSettled: false }
    if (fields.length > 0 && (entry.outcome !== undefined || fields.includes("chain"))) return yield* conflict
    if (entry.outcome !== undefined) return { ...joined, isSettled: true, ending: recorded(entry) }
    if (hasExpired(pending, yield* tip("finalized"))) {
      const ended = yield* Effect.exit(Effect.flatten(watch(book, entry)))
      const isDead = ended._tag === "Failure" && ended.cause._tag === "Fail" && ended.cause.error._tag === "NotIncluded"
      // The watcher goes on without a Journal that fails, and this must not.
      if (isDead) return yield* Effect.as(Book.forget(book, entry), undefined)
      return fields.length > 0 ? yield* conflict : { ...joined, isSettled: true, ending: ended }
    }
    if (fields.length > 0) return yield* conflict
    if (isRefused) yield* Book.setRefused(book, entry, false)
    const refusal = yield* reoffer(pending, new Set())
    if (refusal !== undefined) return yield* refused(book, entry, refusal)
    return { ...joined, ending: yield* watch(book, { ...entry, detail: { ...entry.detail, isRefused: false } }) }
  }).pipe(
    // It may be in a block, which any other error would deny.
    Effect.mapError((error) =>
      error._tag === "NotIncluded" || error._tag === "KeyConflict"
        ? error
        : new ExtrinsicUnsettled({ pending: entry.detail.pending, detail: error.message })
    )
  )

/** `undefined` when there is no `once` around it. */
export const sendOnce = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions
): Effect.Effect<Keyed | undefined, E | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const once = yield* CurrentKey
    if (once === undefined) return undefined
    const { key } = once
    if (!isKey(key))
      return yield* notSent("InvalidRequest", `A key has 1 to ${maxKeyLength} well-formed characters, and no NUL`)
    if (options.mortality === "immortal") {
      return yield* new ScaleError({
        path: "mortality",
        detail: "under once it must be a number: no block can show that an immortal extrinsic is dead"
      })
    }
    // The signer's own errors may have any tag, so they are set aside.
    const guarded: Signer<{ readonly _tag: "Signer"; readonly error: E }> = {
      address: signer.address,
      type: signer.type,
      sign: (payload) => Effect.mapError(signer.sign(payload), (error) => ({ _tag: "Signer", error }))
    }
    return yield* Effect.gen(function* () {
      const book = yield* Effect.flatMap(
        bookOf(signer.address),
        Option.match({
          onNone: () =>
            Effect.fail(
              notSent("InvalidRequest", "A key needs a Journal. Provide one, such as Journal.layerFile(path)")
            ),
          onSome: Effect.succeed
        })
      )
      const order = { key, book, signer: guarded, call, options }
      while (true) {
        const entry = yield* Effect.mapError(book.entries.get(idOf(key)), orConflict(key))
        const keyed = yield* entry === undefined ? launch(order) : join(order, entry)
        if (keyed !== undefined) return keyed
      }
    }).pipe(
      Effect.mapError((error) => {
        switch (error._tag) {
          case "Signer":
            return error.error
          case "KeyConflict":
            return notSent("InvalidRequest", error.message, error)
          case "JournalError":
            return notSent(isLasting(error) ? "Unsupported" : "Unreachable", error.message, error)
          default:
            return error
        }
      })
    )
  })
