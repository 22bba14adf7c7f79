import type { Hex } from "@effect-web3/primitives"
import type { Either, Option } from "effect"
import type { AbiError } from "./AbiError.js"
import type { DecodedEvent, EncodedEvent, Event } from "./internal/event.js"
import * as Events from "./internal/event.js"
import type {
  Args,
  ConstructorArgs,
  EventArgs,
  EventFilter,
  ItemOf,
  Reason,
  Result,
  Values
} from "./internal/inference.js"
import * as Items from "./internal/items.js"
import type { Call } from "./internal/members.js"
import * as Members from "./internal/members.js"
import type { Method, Selected } from "./internal/method.js"
import * as Methods from "./internal/method.js"
import type { Abi, ErrorItem, EventItem, FunctionItem, Item, Types } from "./internal/model.js"
import type { Codec } from "./internal/parameters.js"
import * as Parameters from "./internal/parameters.js"
import * as Revert from "./internal/revert.js"

export type { DecodedEvent, EncodedEvent, Event, Topics } from "./internal/event.js"
export type * from "./internal/inference.js"
export type { StandardReason } from "./internal/inference.js"
export type { Call } from "./internal/members.js"
export type { Method, Selected } from "./internal/method.js"
export type * from "./internal/model.js"
export type { Codec } from "./internal/parameters.js"

/** Checks an ABI from outside, as JSON entries of any age or as signatures, and gives it in today's JSON form. */
export const parse: (input: unknown) => Either.Either<ReadonlyArray<Item>, AbiError> = Items.parse

/** Compiles types once, for many values. If a type is invalid, each use of the codec says so. */
export const parameters = <const P extends Types>(types: P): Codec<Values<P>> =>
  Parameters.parameters(types) as Codec<Values<P>>

/** Solidity's `abi.encode`. For many values of the same types, `parameters` is quicker. */
export const encode = <const P extends Types>(types: P, values: NoInfer<Values<P>>): Either.Either<Hex, AbiError> =>
  parameters(types).encode(values)

/** Solidity's `abi.decode`. A word that is out of range for its type is refused. */
export const decode = <const P extends Types>(types: P, data: Hex): Either.Either<Values<P>, AbiError> =>
  parameters(types).decode(data)

/** Solidity's `abi.encodePacked`. */
export const encodePacked: <const P extends Types>(
  types: P,
  values: NoInfer<Values<P>>
) => Either.Either<Hex, AbiError> = Parameters.encodePacked

/** The data that creates a contract: its bytecode, and then the constructor's arguments. */
export const encodeDeploy: <const A extends Abi>(
  abi: A,
  bytecode: Hex,
  args: NoInfer<ConstructorArgs<A>>
) => Either.Either<Hex, AbiError> = Parameters.encodeDeploy

/** Compiles a function, from its entry or its signature. */
export const method = <const F extends FunctionItem | string>(
  fragment: F
): Method<Values<ItemOf<F, FunctionItem>["inputs"]>, Result<ItemOf<F, FunctionItem>["outputs"]>> =>
  Methods.method(Items.labelOf(fragment).name, Items.readItemOf("function", fragment)) as never

/** Compiles an event, from its entry or its signature. */
export const event = <const F extends EventItem | string>(
  fragment: F
): Event<EventArgs<ItemOf<F, EventItem>["inputs"]>, EventFilter<ItemOf<F, EventItem>["inputs"]>> =>
  Events.event(Items.labelOf(fragment).name, Items.readItemOf("event", fragment)) as never

/** Compiles a custom error, from its entry or its signature. */
export const error = <const F extends ErrorItem | string>(
  fragment: F
): Selected<Args<ItemOf<F, ErrorItem>["inputs"]>> =>
  Methods.error(Items.labelOf(fragment).name, Items.readItemOf("error", fragment)) as never

/** The functions of an ABI, compiled, under their names and under their signatures. */
export const methods: (abi: Abi) => ReadonlyMap<string, ReadonlyArray<Method>> = Members.methods

/** The events of an ABI, compiled, under their names and under their signatures. */
export const events: (abi: Abi) => ReadonlyMap<string, ReadonlyArray<Event>> = Members.events

/** Encodes a call of the one overload that these arguments fit. Where several fit, it does not guess. */
export const resolve: (
  overloads: ReadonlyArray<Method>,
  args: ReadonlyArray<unknown>
) => Either.Either<Call, AbiError> = Members.resolve

/**
 * Decodes a log as whichever of these events it is. It is none of them if its first topic, or its number of topics,
 * is another (ERC-721's `Transfer` beside ERC-20's). One that matches and does not decode is an error.
 */
export const logDecoder: (
  events: ReadonlyArray<Event>
) => (log: EncodedEvent) => Either.Either<Option.Option<DecodedEvent>, AbiError> = Events.logDecoder

/** Reads the data of a revert. It never fails: what it cannot read is `Unknown`. */
export const revertDecoder = <const A extends Abi>(abi: A): ((data: Hex) => Reason<A>) =>
  Revert.revertDecoder(abi) as never

/** A revert reason as one short line, for messages. */
export const describeRevert: (reason: { readonly name: string; readonly args: unknown }) => string =
  Revert.describeRevert
