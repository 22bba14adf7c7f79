import { Effect, Either, Stream } from "effect"
import type { PolkadotError, ScaleError } from "../../Errors.js"
import type { Polkadot } from "../client.js"
import { attempt } from "../codec.js"
import { find } from "../names.js"
import type { Event as AnyEvent } from "../receipt.js"
import { pin, runtimeAt } from "../runtime.js"
import { assertType, assertValue, type Type } from "./fit.js"

/** One kind of event. One that has its name and other data is a `ScaleError`, and is never passed over. */
export interface Event<Data> {
  readonly pallet: string
  readonly name: string
  /** The events of this kind among those of a receipt or a batch, with all their other fields. */
  readonly select: <A extends AnyEvent>(
    events: Iterable<A>
  ) => Effect.Effect<ReadonlyArray<A & { readonly data: Data }>, ScaleError>
  /** The same for a Stream. */
  readonly filter: <A extends AnyEvent, E, R>(
    events: Stream.Stream<A, E, R>
  ) => Stream.Stream<A & { readonly data: Data }, E | ScaleError, R>
  /** Fails if the runtime no longer has this event, which `select` and `filter` cannot notice, or has changed it. */
  readonly check: Effect.Effect<void, PolkadotError, Polkadot>
}

export const bindEvent = <Data>(pallet: string, name: string, type: Type): Event<Data> => {
  const path = `${pallet}.${name}`
  const isOurs = (event: AnyEvent) => event.pallet === pallet && event.name === name
  const typed = <A extends AnyEvent>(event: A) =>
    Either.match(
      attempt(path, () => assertValue(type, event.data)),
      { onLeft: Effect.fail, onRight: () => Effect.succeed(event as A & { readonly data: Data }) }
    )
  return {
    pallet,
    name,
    select: (events) => Effect.suspend(() => Effect.forEach([...events].filter(isOurs), typed)),
    filter: (events) => Stream.mapEffect(Stream.filter(events, isOurs), typed),
    check: Effect.gen(function* () {
      const runtime = yield* Effect.flatMap(pin(undefined), runtimeAt)
      const { events } = yield* runtime.pallet(pallet)
      const { fields } = yield* find(pallet, "event", runtime.types.variants(events?.type), name)
      const { ofFields, resolve } = runtime.types.shapes
      yield* attempt(path, () => assertType(type, { shape: ofFields(fields), resolve }))
    })
  }
}
