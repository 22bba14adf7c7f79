import { Abi } from "@effect-web3/abi"
import type { Hex } from "@effect-web3/primitives"
import { Reverted, type TxRequest } from "@effect-web3/transaction"
import { Either } from "effect"

interface Reason {
  readonly name: string
  readonly args: unknown
}

/** A function or a constructor with its arguments, as one line. */
export const describe = (name: string, inputs: ReadonlyArray<Abi.Parameter>, args: ReadonlyArray<unknown>): string => {
  const names = inputs.map((input) => input.name ?? "")
  const areNamed = !names.includes("") && new Set(names).size === names.length
  return Abi.describeRevert({
    name,
    args: areNamed ? Object.fromEntries(names.map((key, at) => [key, args[at]])) : args
  })
}

/** The ABIs that a run has met, by which it reads what a request's own ABI cannot. */
export class KnownAbis {
  readonly #abis = new Set<Abi.Abi>()
  readonly #revertDecoders = new Set<(data: Hex) => unknown>()

  add(abi: Abi.Abi): void {
    if (!Array.isArray(abi)) return
    this.#abis.add(abi)
    this.#revertDecoders.add(Abi.revertDecoder(abi))
  }

  addErrorsOf(method: TxRequest.Method<unknown, unknown, unknown>): void {
    this.#revertDecoders.add(method.decodeRevert)
  }

  /** The same error, with its reason if it is a revert that came from another contract than the one called. */
  explain<E>(error: E): E {
    if (!(error instanceof Reverted) || (error.reason as Reason | undefined)?.name !== "Unknown") return error
    const { data, index, key, receipt } = error
    const reason = Array.from(this.#revertDecoders, (decode) => decode(data) as Reason).find(
      ({ name }) => name !== "Unknown"
    )
    return reason ? (new Reverted({ reason, data, index, key, receipt }) as E) : error
  }

  describeCall(target: string, data: Hex, own: Abi.Selected<ReadonlyArray<unknown>> | undefined): string {
    if (data === "0x") return target
    const known = own ? [own] : [...this.#abis].flatMap((abi) => [...Abi.methods(abi).values()].flat())
    for (const method of known.filter(({ selector }) => data.startsWith(selector))) {
      const args = Either.getOrUndefined(method.decode(data))
      if (args) return describe(`${target}.${method.name}`, method.inputs, args)
    }
    return describe(target, [{ name: "data", type: "bytes" }], [data])
  }
}
