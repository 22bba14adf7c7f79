import { Abi } from "@effect-web3/abi"
import { Address } from "@effect-web3/primitives"
import type { Provider } from "@effect-web3/provider"
import { call, send } from "@effect-web3/send"
import { TxRequest } from "@effect-web3/transaction"
import { Either, Option } from "effect"
import { decoderOf, type EventOptions, eventSource } from "./events.js"
import type { Contract, WithLogs } from "./model.js"

type Request = TxRequest<unknown, unknown, Provider.Provider>

const isView = ({ stateMutability }: Abi.Method): boolean => stateMutability === "view" || stateMutability === "pure"

/** An object with no prototype, so that members may be called `toString` or `__proto__`. */
export const namespace = <Member, A>(
  members: ReadonlyMap<string, ReadonlyArray<Member>>,
  toFunction: (overloads: ReadonlyArray<Member>, key: string) => A,
  keep: (member: Member) => boolean = () => true
): Record<string, A> => {
  const functions: Record<string, A> = Object.create(null)
  for (const [key, all] of members) {
    const overloads = all.filter(keep)
    if (overloads.length > 0) functions[key] = toFunction(overloads, key)
  }
  return functions
}

// An invalid entry is in every namespace, so that wherever it is used it says what is wrong.
const isInvalid = (method: Abi.Method): boolean => method.selector === "0x"

export const canRead = (method: Abi.Method): boolean => isView(method) || isInvalid(method)

export const canWrite = (method: Abi.Method): boolean => !isView(method)

const logsOf = (abi: Abi.Abi, address: Address, events: ReadonlyArray<Abi.Event>, receipt: WithLogs) => {
  const decode = decoderOf(abi, events)
  return receipt.logs.flatMap((log) => {
    const event = log.address.toLowerCase() === address ? Option.flatten(Either.getRight(decode(log))) : Option.none()
    return Option.isSome(event) ? [{ ...event.value, log }] : []
  })
}

/** A bad address or bad arguments are kept in the request, and fail it when it is run. */
export const makeContract = (abi: Abi.Abi, given: Address, provider: Provider.Provider | undefined): Contract => {
  // Left as they are, `undefined` would match every contract's events, and `null` would create a contract.
  const address = Either.getOrElse(Address.parse(given), () => given ?? (String(given) as Address))
  const methods = Abi.methods(abi)
  const events = Abi.events(abi)
  const decodeRevert = Abi.revertDecoder(abi)

  const request = (overloads: ReadonlyArray<Abi.Method>, args: ReadonlyArray<unknown>): Request => {
    const resolved = Abi.resolve(overloads, args)
    const encoded = Either.getOrUndefined(resolved)
    const selected = encoded?.method ?? overloads[0]!
    const { decodeResult, name, stateMutability: mutability } = selected
    const error = Option.getOrUndefined(Either.getLeft(resolved))
    return {
      to: address,
      data: encoded?.data,
      [TxRequest.MethodKey]: { name, mutability, selected, decodeResult, decodeRevert, error, provider }
    }
  }

  const using =
    <A>(use: (request: Request) => A) =>
    (overloads: ReadonlyArray<Abi.Method>) =>
    (...args: ReadonlyArray<unknown>): A =>
      use(request(overloads, args))

  return {
    address,
    abi,
    read: namespace(methods, using(call), canRead),
    write: namespace(methods, using(send), canWrite),
    simulate: namespace(methods, using(call), canWrite),
    request: namespace(
      methods,
      using((request) => request)
    ),
    logs: namespace(events, (overloads) => (receipt: WithLogs) => logsOf(abi, address, overloads, receipt)),
    events: namespace(
      events,
      (_, key) => (filter: unknown, options?: EventOptions) =>
        eventSource({ abi, address, names: [key], filter, provider }, options)
    ),
    allEvents: (options) => eventSource({ abi, address, provider }, options)
  } as Contract
}
