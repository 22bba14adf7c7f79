import { Effect, Either } from "effect"
import type { MetadataError, PolkadotError } from "../../Errors.js"
import type { Head } from "../blocks.js"
import type { Polkadot } from "../client.js"
import type { EventRecord } from "../eventRecord.js"
import type { Model } from "../model.js"
import { find, normal } from "../names.js"
import { runtimeAt } from "../runtime.js"
import type { EventsQuery } from "./query.js"

export const selects = ({ names, pallet }: EventsQuery): ((record: EventRecord) => boolean) => {
  if (pallet === undefined) return () => true
  const [wantedPallet, wantedNames] = [normal(pallet), names?.map(normal)]
  return ({ event }) => normal(event._tag) === wantedPallet && (wantedNames?.includes(normal(event.value._tag)) ?? true)
}

const lookUp = (model: Model, pallet: string, name: string | undefined): Either.Either<unknown, MetadataError> =>
  Either.flatMap(
    model.pallet(pallet),
    (found): Either.Either<unknown, MetadataError> =>
      name === undefined ? Either.void : find(found.name, "event", model.types.variants(found.events?.type), name)
  )

/**
 * A runtime may lack a name that a later one brings. If the newest lacks it too, it is misspelt, or an upgrade has taken
 * it away, and a stream that went on would stay empty without a word.
 */
export const requireNames = (
  { names, pallet }: EventsQuery,
  runtime: Model,
  newest: Head
): Effect.Effect<void, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    if (pallet === undefined) return
    for (const name of names ?? [undefined]) {
      if (Either.isLeft(lookUp(runtime, pallet, name))) yield* lookUp(yield* runtimeAt(newest.hash), pallet, name)
    }
  })
