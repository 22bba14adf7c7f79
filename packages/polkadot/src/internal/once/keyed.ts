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
import { Duration, Effect, Either, Exit, Option } from "effect"
import { ExtrinsicUnsettled, NotIncluded, type PolkadotError, ScaleError } from "../../Errors.js"
import type { Signer } from "../../Keyring.js"
import * as Scale from "../../Scale.js"
import * as System from "../../System.js"
import { hashAt, tip } from "../blocks.js"
import type { Polkadot } from "../client.js"
import { encodeAs } from "../codec.js"
import type { Call } from "../extrinsic.js"
import type { Pending } from "../extrinsicModel.js"
import { broadcast, freeNonce, inTurn, type Lane } from "../pool.js"
import { runtimeAt } from "../runtime.js"
import { doubtAbout, hasExpired, reoffer, standing } from "../settling.js"
import { type SignOptions, signWith } from "../signing.js"
import { type Entry, hashesOf, kind } from "./entry.js"
import { taken } from "./nonces.js"
import * as Store from "./store.js"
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

type Options = SignOptions & { readonly timeout?: Duration.DurationInput | undefined }

interface Order<E> {
  readonly key: string
  readonly store: Store.Store
  readonly signer: Signer<E>
  readonly call: Call
  readonly options: Options
}

/** A send's released errors have no member for these, and this one says that nothing was broadcast. */
const notSent = (reason: TransportError["reason"], detail: string, cause?: unknown): TransportError =>
  new TransportError({ reason, method: "once", detail, mayHaveArrived: false, cause })

const storeOf = (address: string): Effect.Effect<Option.Option<Store.Store>, PolkadotError | JournalError, Polkadot> =>
  Effect.gen(function* () {
    const journal = yield* Effect.serviceOption(Journal.Journal)
    if (Option.isNone(journal)) return Option.none()
    return Option.some(
      yield* Store.open(journal.value, yield* hashAt(0), yield* encodeAs("signer", Scale.accountId(), address))
    )
  })

/** The nonces that a send without a key must leave alone. It did not need the Journal before, so it does without one that fails. */
export const takenByKeys = (
  address: string,
  lane: Lane,
  next: number
): Effect.Effect<ReadonlySet<number>, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const store = yield* storeOf(address)
    return Option.isSome(store) ? (yield* taken(store.value, lane, next)).nonces : new Set<number>()
  }).pipe(Effect.catchTag("JournalError", () => Effect.succeed(new Set<number>())))

/** Only the end of its era can show that an extrinsic is dead, so the era and the nonce must be those that are stored. */
const requireMortal = ({ mortality, extensions = {} }: SignOptions): Effect.Effect<void, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const { raw } = yield* Effect.flatMap(hashAt(undefined), runtimeAt)
    const hasEra = raw.extrinsic.extensionsByVersion[0]?.some(({ identifier }) =>
      /^Check(Mortality|Era)$/.test(identifier)
    )
    const isOverridden = Object.keys(extensions).some((name) =>
      /^check(mortality|era|nonce)$/i.test(name.replaceAll("_", ""))
    )
    if (mortality !== "immortal" && hasEra && !isOverridden) return
    const detail = "under once an extrinsic must be mortal, with an era and a nonce that no extension overrides"
    return yield* new ScaleError({ path: "mortality", detail })
  })

/** `undefined` when another process has signed for the account or the key meanwhile. */
const signAndStore = <E>({ key, store, signer, call, options }: Order<E>, lane: Lane): Sending<Entry | undefined, E> =>
  Effect.gen(function* () {
    yield* requireMortal(options)
    const next = yield* System.accountNextIndex(signer.address)
    const { count, nonces } = yield* taken(store, lane, next)
    const nonce = options.nonce ?? (yield* freeNonce(lane, next, nonces))
    // The least tip tells it from another key's equal extrinsic.
    for (let tip = options.tip ?? 0n; ; tip++) {
      const signed = yield* signWith(signer, call, nonce, { ...options, tip })
      const pending = { ...signed, death: signed.death! }
      const entry: Entry = { kind, id: idOf(key), lane: store.lane, nonce, detail: { call: hashesOf(call), pending } }
      if (!(yield* Store.claim(store, entry))) continue
      if (!(yield* Store.add(store, entry, count))) return undefined
      lane.lastWritten = { journal: store.journal, count: count + 1 }
      return entry
    }
  })

/** Another process may have offered the same bytes, so a refusal proves little. */
const refused = (store: Store.Store, entry: Entry, error: NotIncluded | PolkadotError): Sending<never> =>
  Effect.zipRight(
    Effect.ignore(Store.setRefused(store, entry, true)),
    Effect.fail(error._tag === "NotIncluded" ? new NotIncluded({ ...error, mayReturn: true }) : error)
  )

/** Goes on if the chain has decided meanwhile, and gives the reason for doubt. */
const afterRefusal = (
  store: Store.Store,
  entry: Entry,
  error: NotIncluded | ExtrinsicUnsettled | PolkadotError
): Sending<string | undefined> =>
  Effect.gen(function* () {
    if (error._tag === "ExtrinsicUnsettled") return yield* error
    const where =
      error._tag === "NotIncluded"
        ? yield* Effect.orElseSucceed(standing(entry.detail.pending, new Set()), () => "Open" as const)
        : "Open"
    return where === "Open" ? yield* refused(store, entry, error) : doubtAbout(where)
  })

const launch = <E>(order: Order<E>): Sending<Keyed | undefined, E> =>
  inTurn(order.signer.address, (lane) =>
    Effect.gen(function* () {
      const { store } = order
      const entry = yield* signAndStore(order, lane)
      if (entry === undefined) return undefined
      const { pending } = entry.detail
      const offered = yield* Effect.onInterrupt(Effect.either(broadcast(lane, pending)), () => watch(store, entry))
      const doubt = yield* Effect.catchAll(Exit.fromEither(offered), (error) => afterRefusal(store, entry, error))
      return { pending, doubt, isNew: true, isSettled: false, ending: yield* watch(store, entry) }
    })
  )

const differences = ({ store, call }: Order<unknown>, { lane, detail }: Entry): ReadonlyArray<string> => {
  const [first, second] = [Store.partsOf(lane), Store.partsOf(store.lane)]
  const isSameCall = hashesOf(call).some((hash, index) => hash === detail.call[index])
  return [
    ...(["chain", "from"] as const).filter((part) => first[part] !== second[part]),
    ...(isSameCall ? [] : ["call"])
  ]
}

/** `undefined` when the entry has turned out to be dead, or settled, so that the key is to be read again. */
const join = (order: Order<unknown>, entry: Entry): Sending<Keyed | undefined> =>
  Effect.gen(function* () {
    const { store, key } = order
    const { pending, isRefused } = entry.detail
    const fields = differences(order, entry)
    const conflict = new KeyConflict({ key, fields })
    const joined = { pending, doubt: undefined, isNew: false, isSettled: false }
    if (fields.length > 0 && (entry.outcome !== undefined || fields.includes("chain"))) return yield* conflict
    if (entry.outcome !== undefined) return { ...joined, isSettled: true, ending: recorded(entry) }
    if (hasExpired(pending, yield* tip("finalized"))) {
      const ended = yield* Effect.either(Effect.flatten(watch(store, entry)))
      const error = Option.getOrUndefined(Either.getLeft(ended))
      if (error === undefined || error._tag === "ExtrinsicFailed") {
        const ending = Exit.fromEither(ended)
        return fields.length > 0 ? yield* conflict : { ...joined, isSettled: true, ending }
      }
      // A backend that lags may have had it refused, which shows nothing.
      if (error._tag !== "NotIncluded" || error.reason !== "Expired")
        return yield* new ExtrinsicUnsettled({ pending, detail: error.detail })
      // The watcher goes on without a Journal that fails, and this must not.
      return yield* Effect.as(Store.forget(store, entry), undefined)
    }
    if (fields.length > 0) return yield* conflict
    if (isRefused) yield* Store.setRefused(store, entry, false)
    const doubt = yield* reoffer(pending, new Set())
    if (doubt instanceof NotIncluded) return yield* refused(store, entry, doubt)
    return {
      ...joined,
      doubt,
      ending: yield* watch(store, { ...entry, detail: { ...entry.detail, isRefused: false } })
    }
  }).pipe(
    // It may be in a block, which any other error would deny.
    Effect.mapError((error) =>
      error._tag === "NotIncluded" || error._tag === "KeyConflict" || error._tag === "ExtrinsicUnsettled"
        ? error
        : new ExtrinsicUnsettled({ pending: entry.detail.pending, detail: error.message })
    ),
    Effect.timeoutFail({
      duration: order.options.timeout ?? Duration.infinity,
      onTimeout: () => new ExtrinsicUnsettled({ pending: entry.detail.pending, detail: "the timeout has passed" })
    })
  )

/** `undefined` when there is no `once` around it. */
export const sendOnce = <E>(
  signer: Signer<E>,
  call: Call,
  options: Options
): Effect.Effect<Keyed | undefined, E | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const once = yield* CurrentKey
    if (once === undefined) return undefined
    const { key } = once
    if (!isKey(key))
      return yield* notSent("InvalidRequest", `A key has 1 to ${maxKeyLength} well-formed characters, and no NUL`)
    // The signer's own errors may have any tag, so they are set aside.
    const guarded: Signer<{ readonly _tag: "Signer"; readonly error: E }> = {
      address: signer.address,
      type: signer.type,
      sign: (payload) => Effect.mapError(signer.sign(payload), (error) => ({ _tag: "Signer", error }))
    }
    return yield* Effect.gen(function* () {
      const store = yield* Effect.flatMap(
        storeOf(signer.address),
        Option.match({
          onNone: () =>
            Effect.fail(
              notSent("InvalidRequest", "A key needs a Journal. Provide one, such as Journal.layerFile(path)")
            ),
          onSome: Effect.succeed
        })
      )
      const order = { key, store, signer: guarded, call, options }
      while (true) {
        const entry = yield* Effect.mapError(store.entries.get(idOf(key)), orConflict(key))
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
