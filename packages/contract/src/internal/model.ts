import type { Abi } from "@effect-web3/abi"
import type { Account } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import type { Log, Provider, Receipt } from "@effect-web3/provider"
import type { CallError, SendError } from "@effect-web3/send"
import type { TxRequest } from "@effect-web3/transaction"
import type { Effect, Types } from "effect"
import type { EventOptions, Events, Include, With } from "./events.js"

/** A call of a contract's method. */
export type Read<A, Reason, R = Provider.Provider> = Effect.Effect<A, CallError<Reason>, R>

/** A send of a contract's method, which ends with its receipt. */
export type Write<Reason, R = Provider.Provider> = Effect.Effect<Receipt, SendError<Reason>, R | Account.Account>

/** A receipt, or anything else that has logs. */
export interface WithLogs {
  readonly logs: ReadonlyArray<Log>
}

/** Decoded events, each with the log that it came from. */
export type Logs<Event> = ReadonlyArray<Event & { readonly log: Log }>

type View = { readonly stateMutability: "view" | "pure" } | { readonly constant: true }

// An ABI that is known only at run time has loose items, which may be of either kind.
type Views<F> = F extends { readonly name: infer Name } ? (string extends Name ? F : Extract<F, View>) : never

type Use = "read" | "write" | "request"

type Signature<F, U extends Use, Reason, R> = F extends Abi.FunctionItem
  ? (
      ...args: Abi.Values<F["inputs"]>
    ) => U extends "write"
      ? Write<Reason, R>
      : U extends "read"
        ? Read<Abi.Result<F["outputs"]>, Reason, R>
        : TxRequest<Abi.Result<F["outputs"]>, Reason, R>
  : never

type Methods<F, U extends Use, Reason, R> = {
  readonly [K in Abi.Key<F>]: Types.UnionToIntersection<Signature<Abi.Overloads<F, K>, U, Reason, R>>
}

type Filter<E> = E extends Abi.EventItem ? Abi.EventFilter<E["inputs"]> : never

/**
 * An ABI at an address. Each member is there by name and by signature; a name that is overloaded means the one
 * overload that the arguments fit. Options such as `value` and `block` come by `withParam`.
 */
export interface Contract<A extends Abi.Abi = Abi.Abi, R = Provider.Provider> {
  readonly address: Address
  readonly abi: A
  /** Calls a `view` or `pure` function. */
  readonly read: Methods<Views<Abi.FunctionItems<A>>, "read", Abi.Reason<A>, R>
  /** Sends a transaction, and waits as `send` does. What the function returns is not looked at. */
  readonly write: Methods<Exclude<Abi.FunctionItems<A>, View>, "write", Abi.Reason<A>, R>
  /** What a write would return, or why it would revert. Nothing is sent. */
  readonly simulate: Methods<Exclude<Abi.FunctionItems<A>, View>, "read", Abi.Reason<A>, R>
  /** Any function as a value, for `send`, `safeSend`, `submit`, `call` or `Multicall.all`. */
  readonly request: Methods<Abi.FunctionItems<A>, "request", Abi.Reason<A>, R>
  /** This contract's events in a receipt. Logs that do not decode are left out. */
  readonly logs: {
    readonly [K in Abi.Key<Abi.EventItems<A>>]: (
      receipt: WithLogs
    ) => Logs<Abi.Decoded<Abi.Overloads<Abi.EventItems<A>, K>>>
  }
  /** One event, from history into the present, filtered by its indexed arguments. */
  readonly events: {
    readonly [K in Abi.Key<Abi.EventItems<A>>]: <const I extends Include = never>(
      filter?: Filter<Abi.Overloads<Abi.EventItems<A>, K>>,
      options?: EventOptions<I>
    ) => Events<With<Abi.Decoded<Abi.Overloads<Abi.EventItems<A>, K>>, I>, R>
  }
  /** Every event of the contract, in chain order. */
  readonly allEvents: <const I extends Include = never>(
    options?: EventOptions<I>
  ) => Events<With<Abi.Decoded<Abi.EventItems<A>>, I>, R>
}

/** A contract that was just created, with the receipt of that. */
export type Deployed<C> = C & { readonly receipt: Receipt }

/** The contract that an artifact gives: a generated module's own interface, or else the one that its ABI implies. */
export type Of<Artifact extends { readonly abi: Abi.Abi }> = Artifact extends {
  readonly make: (address: Address) => infer C
}
  ? C
  : Contract<Artifact["abi"]>
