import type { Abi, AbiError } from "@effect-web3/abi"
import type { Account } from "@effect-web3/account"
import { Address, type Hex } from "@effect-web3/primitives"
import type { Provider, Watchlist } from "@effect-web3/provider"
import { type SendError, send } from "@effect-web3/send"
import type { Reverted, TxRequest } from "@effect-web3/transaction"
import { Effect, Either, Exit, Predicate } from "effect"
import { dual } from "effect/Function"
import * as Artifact from "./Artifact.js"
import { ArtifactError } from "./ArtifactError.js"
import { creation, type Deployable, type DeployOptions, type LibrariesOf } from "./internal/creation.js"
import { type EventOptions, type Events, eventSource, type Include, type With } from "./internal/events.js"
import { abiOf } from "./internal/library.js"
import { makeContract } from "./internal/make.js"
import type { Contract, Deployed, Of } from "./internal/model.js"

export type { Deployable, DeployOptions } from "./internal/creation.js"
export type { EventOptions, Events, Include, With } from "./internal/events.js"
export type { Fake } from "./internal/fake.js"
export type * from "./internal/model.js"
export { Service, type ServiceClass } from "./internal/service.js"

/**
 * The contract at an address. It asks the chain nothing, and uses the Provider of whatever runs its methods.
 *
 * @example
 * ```ts
 * import { Contract, Erc20 } from "effect-web3"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const balance = usdc.read.balanceOf("0x00000000000000000000000000000000000a11ce")
 * const pay = usdc.write.transfer("0x00000000000000000000000000000000000a11ce", 5_000_000n)
 * ```
 */
export const make = <const A extends Abi.Abi>(abi: A, address: Address): Contract<A> =>
  makeContract(abi, address, undefined) as never

/** The contract at an address, on this Provider whatever the context has. */
export const connect = <const A extends Abi.Abi>(
  abi: A,
  address: Address,
  provider: Provider.Provider
): Contract<A, never> => makeContract(abi, address, provider) as never

/** A loosely typed contract, from an ABI or an artifact in any form that `Artifact.parse` reads. */
export const fromJson = (json: unknown, address: Address): Either.Either<Contract, ArtifactError> =>
  Either.flatMap(Artifact.parse(json), (artifacts) => {
    if (artifacts.length === 1) return Either.right(make<Abi.Abi>(artifacts[0]!.abi, address))
    const detail = `The JSON has ${artifacts.length} contracts. Choose one from Artifact.parse.`
    return Either.left(new ArtifactError({ reason: "Invalid", detail }))
  })

/** The arguments after an artifact. They may be left out if the constructor has none. */
export type DeployArgs<A extends Deployable, Options = DeployOptions> =
  readonly [] extends Abi.ConstructorArgs<A["abi"]>
    ? [args?: Abi.ConstructorArgs<A["abi"]>, options?: Options]
    : [args: Abi.ConstructorArgs<A["abi"]>, options?: Options]

/** Options whose `libraries`, if they are written out, have each that the artifact links. */
export type Linking<A, Options, Given> = Options & {
  readonly libraries?: (Given & NoInfer<LibrariesOf<A, Given>>) | undefined
}

/** The request that creates a contract, with its libraries linked and its constructor's arguments. */
export const deployRequest: <const A extends Deployable, Given extends Artifact.Libraries = Artifact.Libraries>(
  artifact: A,
  ...rest: DeployArgs<A, Linking<A, DeployOptions, Given>>
) => Either.Either<TxRequest<Hex, Abi.Reason<A["abi"]>> & { readonly data: Hex }, ArtifactError | AbiError> = (
  artifact,
  ...[args = [], options]
) => creation(artifact, args as ReadonlyArray<unknown>, options) as never

/** Creates a contract, and waits as `send` does. */
export const deploy = <const A extends Deployable, Given extends Artifact.Libraries = Artifact.Libraries>(
  artifact: A,
  ...rest: DeployArgs<A, Linking<A, DeployOptions, Given>>
): Effect.Effect<
  Deployed<Of<A>>,
  SendError<Abi.Reason<A["abi"]>> | ArtifactError,
  Provider.Provider | Account.Account
> =>
  Effect.flatMap(Exit.fromEither(deployRequest<A, Given>(artifact, ...rest)), (request) =>
    Effect.flatMap(send(request), (receipt) =>
      Address.is(receipt.contractAddress)
        ? Effect.succeed({ ...make(abiOf(artifact), receipt.contractAddress), receipt } as never)
        : Effect.dieMessage(`The node's receipt of the creation ${receipt.transactionHash} has no contractAddress`)
    )
  )

/** The events of several contracts that share an ABI, in chain order. Without `address`, of every contract. */
export const events = <
  const A extends Abi.Abi,
  const Name extends Abi.Key<Abi.EventItems<A>> = Abi.Key<Abi.EventItems<A>>,
  const I extends Include = never,
  E = never,
  R = never
>(
  abi: A,
  options: EventOptions<I> & {
    readonly address?: Address | ReadonlyArray<Address> | Watchlist<E, R> | undefined
    /** By default, all of the ABI's events. */
    readonly names?: ReadonlyArray<Name> | undefined
  } = {}
): Events<With<Abi.Decoded<Abi.Overloads<Abi.EventItems<A>, Name>>, I>, Provider.Provider | R, E> => {
  const { address, names, ...rest } = options
  return eventSource({ abi, address: address as never, names }, rest) as never
}

type ReasonOf<E> = E extends Reverted<infer Reason> ? Reason : never

type NameOf<Reason> = Reason extends { readonly name: infer Name extends string } ? Name : never

// The reasons of an ABI that is known only at run time may have any name.
type Named<Reason, Name> = [Extract<Reason, { readonly name: Name }>] extends [never]
  ? { readonly name: Name; readonly args: unknown }
  : Extract<Reason, { readonly name: Name }>

type Without<E, Name> =
  E extends Reverted<infer Reason>
    ? [Exclude<Reason, { readonly name: Name }>] extends [never]
      ? never
      : Reverted<Exclude<Reason, { readonly name: Name }>>
    : E

/**
 * Recovers from one revert reason, and takes it out of the error's type.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Contract } from "effect-web3"
 *
 * const sale = Contract.make(["function buy()", "error SoldOut(uint256 since)"], "0x00000000000000000000000000000000000a11ce")
 * const buy = sale.write.buy().pipe(Contract.catchRevert("SoldOut", ({ args }) => Effect.log(`Since ${args.since}`)))
 * ```
 */
export const catchRevert: {
  <E, const Name extends NameOf<ReasonOf<E>>, A2, E2, R2>(
    name: Name,
    handler: (reason: NoInfer<Named<ReasonOf<E>, Name>>, error: Reverted<unknown>) => Effect.Effect<A2, E2, R2>
  ): <A, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A | A2, Without<E, Name> | E2, R | R2>
  <A, E, R, const Name extends NameOf<ReasonOf<E>>, A2, E2, R2>(
    self: Effect.Effect<A, E, R>,
    name: Name,
    handler: (reason: NoInfer<Named<ReasonOf<E>, Name>>, error: Reverted<unknown>) => Effect.Effect<A2, E2, R2>
  ): Effect.Effect<A | A2, Without<E, Name> | E2, R | R2>
} = dual(
  3,
  (
    self: Effect.Effect<unknown, unknown>,
    name: string,
    handler: (reason: unknown, error: Reverted<unknown>) => Effect.Effect<unknown>
  ) =>
    Effect.catchIf(
      self,
      (error): error is Reverted => Predicate.isTagged(error, "Reverted") && (error as Reverted).reason?.name === name,
      (error) => handler(error.reason, error)
    )
)
