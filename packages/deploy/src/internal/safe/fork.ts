// Tries a Safe's calls on an anvil that is forked from the run's chain.
import { createServer, type IncomingMessage } from "node:http"
import type { AddressInfo } from "node:net"
import { json } from "node:stream/consumers"
import { Devnet } from "@effect-web3/devnet"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import type { Submitter } from "@effect-web3/send"
import { InvalidRequest, Prepared, Reverted } from "@effect-web3/transaction"
import { Effect, FiberSet, Option, type Scope } from "effect"
import { DeployError } from "../../Errors.js"

const isRead = /^(eth_(get\w+|chainId|blockNumber|gasPrice|feeHistory)|net_version)$/

const answer = (provider: Provider.Provider, request: IncomingMessage): Effect.Effect<object> =>
  Effect.gen(function* () {
    const { id, method, params } = (yield* Effect.tryPromise(() => json(request))) as Record<string, never>
    if (!isRead.test(String(method)))
      return { jsonrpc: "2.0", id, error: { code: -32601, message: "Method not found" } }
    return yield* Effect.match(provider.request(method!, params ?? []), {
      onSuccess: (result) => ({ jsonrpc: "2.0", id, result }),
      onFailure: (error) => {
        const code = (error._tag === "NodeError" && error.code) || -32603
        return { jsonrpc: "2.0", id, error: { code, message: error.message } }
      }
    })
  }).pipe(Effect.orElseSucceed(() => ({ jsonrpc: "2.0", id: null, error: { code: -32700, message: "Parse error" } })))

/** anvil needs a URL, and a Provider may have several or none. This one, on loopback, serves only reads. */
const relay = (provider: Provider.Provider): Effect.Effect<string, never, Scope.Scope> =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime()
    const server = createServer((request, response) =>
      fork(Effect.map(answer(provider, request), (body) => response.end(JSON.stringify(body))))
    )
    yield* Effect.acquireRelease(
      Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void))),
      () => Effect.sync(() => server.close().closeAllConnections())
    )
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  })

export const forkOf = (provider: Provider.Provider): Effect.Effect<Provider.Provider, DeployError, Scope.Scope> =>
  Effect.gen(function* () {
    const { url } = yield* Devnet.make({ fork: { url: yield* relay(provider) } })
    return yield* Provider.make({ url, pollInterval: "20 millis" })
  }).pipe(
    Effect.mapError(
      ({ message }) => new DeployError({ reason: "Unavailable", message: `Cannot check the Safe's calls: ${message}` })
    )
  )

const quantity = (value: bigint): Hex => `0x${value.toString(16)}`

/** Makes a call as the Safe, on the fork in the context. Its gas is lent, since whoever executes it pays that. */
export const rehearse = <Reason>(
  from: Address,
  { content: { data, to, value }, method, params }: Submitter.Order<Reason>
): Effect.Effect<Receipt, Reverted<Reason> | InvalidRequest | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const { pollInterval, request } = yield* Provider.Provider
    const balance = yield* Eth.getBalance(from, "latest")
    if (balance < value) {
      return yield* new InvalidRequest({
        field: "value",
        problem: `The Safe has ${balance} wei, and this needs ${value}`
      })
    }
    const call = { from, to, value, data }
    const reverted = (error: ProviderError) => Prepared.toReverted(method, error)
    const result = yield* Effect.mapError(Eth.call(call, "latest"), reverted)
    // The Safe would take it for a success.
    if (/^0x(a9059cbb|23b872dd|095ea7b3)/.test(data) && /^0x0{64}$/.test(result)) {
      return yield* new InvalidRequest({ field: "step", problem: "The token returns false" })
    }
    const gas = params.gasLimit ?? (yield* Effect.mapError(Eth.estimateGas(call, "latest"), reverted))
    const gasPrice = 2n * (yield* Eth.gasPrice)
    yield* request("hardhat_impersonateAccount", [from])
    yield* request("hardhat_setBalance", [from, quantity(balance + gas * gasPrice)])
    const hash = yield* Eth.sendTransaction({ ...call, gas, gasPrice })
    for (;;) {
      const receipt = Option.getOrUndefined(yield* Eth.getTransactionReceipt(hash))
      if (receipt?.status === "reverted")
        return yield* new Reverted({ data: "0x", reason: Prepared.reasonOf(method, "0x") })
      if (receipt !== undefined) {
        const unspent = (gas - receipt.gasUsed) * gasPrice
        yield* request("hardhat_setBalance", [from, quantity((yield* Eth.getBalance(from, "latest")) - unspent)])
        return receipt
      }
      yield* Effect.sleep(pollInterval)
    }
  })
