import type { Abi, AbiError } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import type { Effect, Either, Option, Stream, Types } from "effect"
import type { BurrowError, CallError, NoContract, SendError } from "../../Errors.js"
import type { Signer } from "../../Keys.js"
import type { Burrow } from "../grpc/connection.js"
import type { Log, Receipt } from "../receiptModel.js"

/** A simulation of a contract's method. */
export type Read<A, Reason> = Effect.Effect<A, CallError<Reason> | AbiError | NoContract, Burrow>

/** A send of a contract's method. `result` is what it returned, unless that does not fit the ABI. */
export type Write<A, Reason> = Effect.Effect<
  Receipt & { readonly result: Option.Option<A> },
  SendError<Reason> | AbiError | NoContract,
  Burrow | Signer
>

/** Decoded events in chain order. Blocks are final, so none is ever taken back. */
export type Events<Event> = Stream.Stream<Event & { readonly log: Log }, BurrowError | AbiError, Burrow>

/** Which blocks to read, and how. */
export interface EventOptions {
  /** By default the next block. */
  readonly fromBlock?: bigint | undefined
  /** By default the stream follows the chain. */
  readonly toBlock?: bigint | "latest" | undefined
  /** What to do with a log that has an event's topics and does not decode. Default: `"fail"`, with `AbiError`. */
  readonly onUndecodable?: "fail" | "skip" | undefined
}

interface Uses<F extends Abi.FunctionItem, Reason> {
  read: (...args: Abi.Values<F["inputs"]>) => Read<Abi.Result<F["outputs"]>, Reason>
  write: (...args: Abi.Values<F["inputs"]>) => Write<Abi.Result<F["outputs"]>, Reason>
  encode: (...args: Abi.Values<F["inputs"]>) => Either.Either<Hex, AbiError>
  decode: (data: Hex) => Either.Either<Abi.Result<F["outputs"]>, AbiError>
}

type Use = keyof Uses<never, never>

type Used<F, U extends Use, Reason> = F extends Abi.FunctionItem ? Uses<F, Reason>[U] : never

type Methods<F, U extends Use, Reason = never> = {
  readonly [K in Abi.Key<F>]: Types.UnionToIntersection<Used<Abi.Overloads<F, K>, U, Reason>>
}

type View = { readonly stateMutability: "view" | "pure" } | { readonly constant: true }

type Readable<A extends Abi.Abi> = Abi.Abi extends A ? Abi.FunctionItems<A> : Extract<Abi.FunctionItems<A>, View>

type Writable<A extends Abi.Abi> = Exclude<Abi.FunctionItems<A>, View>

type EventKey<A extends Abi.Abi> = Abi.Key<Abi.EventItems<A>>

type Event<A extends Abi.Abi, K> = Abi.Overloads<Abi.EventItems<A>, K>

type Filter<E> = E extends Abi.EventItem ? Abi.EventFilter<E["inputs"]> : never

/** An ABI at an address. Each member is there by name and by signature. Options come by `Burrow.withParam`. */
export interface Contract<A extends Abi.Abi = Abi.Abi> {
  readonly address: Address
  readonly abi: A
  /** Calls a `view` or `pure` function. */
  readonly read: Methods<Readable<A>, "read", Abi.Reason<A>>
  /** Sends a transaction, and waits for its block. */
  readonly write: Methods<Writable<A>, "write", Abi.Reason<A>>
  /** What a write would return, or why it would revert. Nothing is sent. */
  readonly simulate: Methods<Writable<A>, "read", Abi.Reason<A>>
  /** The data of a call. */
  readonly encode: Methods<Abi.FunctionItems<A>, "encode">
  /** Reads what a function returned. An overloaded one is named by its signature. */
  readonly decode: Methods<Abi.FunctionItems<A>, "decode">
  /** This contract's events in a receipt. Logs that do not decode are left out. */
  readonly logs: {
    readonly [K in EventKey<A>]: (
      receipt: Pick<Receipt, "logs">
    ) => ReadonlyArray<Abi.Decoded<Event<A, K>> & { readonly log: Log }>
  }
  /** One event, from history into the present, filtered by its indexed arguments. */
  readonly events: {
    readonly [K in EventKey<A>]: (
      filter?: Filter<Event<A, K>>,
      options?: EventOptions
    ) => Events<Abi.Decoded<Event<A, K>>>
  }
  /** Every event of the contract. */
  readonly allEvents: (options?: EventOptions) => Events<Abi.Decoded<Abi.EventItems<A>>>
}
