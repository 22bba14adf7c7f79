// What the modules that `effect-web3 bind` writes are made of. Programs use those modules, and seldom this one.
import type { Effect } from "effect"
import type { PolkadotError } from "./Errors.js"
import { bindCall } from "./internal/binding/call.js"
import { bindEvent, type Event } from "./internal/binding/event.js"
import type { Layout } from "./internal/binding/layout.js"
import type { Shape } from "./internal/binding/shape.js"
import { bindStorage, type Storage } from "./internal/binding/storage.js"
import type { Polkadot } from "./internal/client.js"
import type { Call as Encoded } from "./internal/extrinsic.js"

export { type Description, describe } from "./internal/binding/description.js"
export type { Event } from "./internal/binding/event.js"
export type { Shape } from "./internal/binding/shape.js"
export type { Storage } from "./internal/binding/storage.js"

/** `Polkadot.newCall` for one call. What it gives is compared with the runtime again when it is signed. */
export type Call<Args = void> = (args: Args) => Effect.Effect<Encoded, PolkadotError, Polkadot>

/** Declares the items of one pallet. Each takes its TypeScript types, and the shapes that the runtime must have. */
export interface Pallet {
  readonly storage: <
    Keys extends ReadonlyArray<unknown>,
    Value,
    IsOptional extends boolean = false,
    Stored extends ReadonlyArray<unknown> = Keys
  >(
    name: string,
    layout: Layout
  ) => Storage<Keys, Value, IsOptional, Stored>
  readonly call: <Args = void>(name: string, shape: Shape) => Call<Args>
  readonly event: <Data>(name: string, shape: Shape) => Event<Data>
}

/** A pallet, with the definitions that the numbers in its shapes stand for. */
export const pallet = (pallet: string, definitions: ReadonlyArray<Shape>): Pallet => {
  const resolve = (place: number) => definitions[place]!
  return {
    storage: (name, layout) => bindStorage(pallet, name, layout, resolve),
    call: (name, shape) => bindCall(pallet, name, { shape, resolve }),
    event: (name, shape) => bindEvent(pallet, name, { shape, resolve })
  }
}
