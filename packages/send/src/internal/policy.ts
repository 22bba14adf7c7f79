import type { Address, Hex } from "@effect-web3/primitives"
import { InvalidRequest } from "@effect-web3/transaction"
import { Context, Effect, Predicate } from "effect"

/** What a policy is told of a send. */
export interface Intent {
  readonly chainId: number
  readonly from: Address
  /** `null` for the creation of a contract. */
  readonly to: Address | null
  readonly value: bigint
  readonly data: Hex
  /** The contracts that it delegates accounts to, by EIP-7702. */
  readonly delegates: ReadonlyArray<Address>
  readonly key: string | undefined
}

export type Policy = (intent: Intent) => Effect.Effect<unknown, unknown>

/** Outermost first. */
export class Policies extends Context.Reference<Policies>()("@effect-web3/send/Policies", {
  defaultValue: (): ReadonlyArray<Policy> => []
}) {}

const textOf = (error: unknown): string =>
  String(
    (Predicate.hasProperty(error, "message") && error.message) ||
      (Predicate.hasProperty(error, "_tag") ? error._tag : error)
  )

export const enforce = (policies: ReadonlyArray<Policy>, intent: Intent): Effect.Effect<void, InvalidRequest> =>
  Effect.mapError(
    Effect.forEach(policies, (policy) => policy(intent), { discard: true }),
    (error) => new InvalidRequest({ field: "policy", problem: textOf(error) })
  )
