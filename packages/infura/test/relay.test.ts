import { describe, expect, layer } from "@effect/vitest"
import { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Infura, Relay } from "@effect-web3/infura"
import { Journal, once } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Eth, Provider } from "@effect-web3/provider"
import { withParam } from "@effect-web3/transaction"
import { Effect, Fiber, Layer, Option } from "effect"
import { AbiCoder, getBytes, keccak256, toQuantity, verifyMessage } from "ethers"
import { standIn } from "./support.js"

const alice = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
const target = `0x${"22".repeat(20)}` as const
const reverting = `0x${"33".repeat(20)}` as const

type Wire = { readonly to: string; readonly data: string; readonly gas: string; readonly schedule?: string }

/** A model of ITX. It checks signatures as Infura's manual makes them, and a test says when it broadcasts. */
const relayOn = (proxy: FaultProxy.FaultProxy, shape: "bare" | "wrapped") =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.Devnet
    const wallet = devnet.accounts[9]!.address
    const jobs = new Map<unknown, { request: Wire; nonce: string; broadcasts: Array<{ ethTxHash: Hex }> }>()
    const shaped = (name: string, value: unknown) => (shape === "bare" ? value : { [name]: value })
    const tank = (address: unknown) =>
      Effect.map(devnet.request<string>("eth_getBalance", [Relay.depositContract, "latest"]), (wei) =>
        address === alice ? BigInt(wei) : 0n
      )
    yield* proxy.intercept("relay_getBalance", ({ params }) =>
      Effect.map(tank(params[0]), (wei) => shaped("balance", String(wei)))
    )
    yield* proxy.intercept("relay_sendTransaction", ({ params }) =>
      Effect.gen(function* () {
        const [request, signature] = params as [Wire, string]
        const values = [request.to, request.data, request.gas, 31337, ...(request.schedule ? [request.schedule] : [])]
        const types = ["address", "bytes", "uint", "uint", "string"].slice(0, values.length)
        const hash = keccak256(AbiCoder.defaultAbiCoder().encode(types, values))
        if (
          !/^\d+$/.test(request.gas) ||
          (yield* tank(verifyMessage(getBytes(hash), signature).toLowerCase())) === 0n
        ) {
          return yield* FaultProxy.error({ code: -32003, message: "Insufficient balance" })
        }
        const nonce = yield* devnet.request<string>("eth_getTransactionCount", [wallet, "latest"])
        jobs.set(hash, { request, nonce, broadcasts: [] })
        return shaped("relayTransactionHash", hash)
      })
    )
    yield* proxy.intercept("relay_getTransactionStatus", ({ params }) => {
      const { broadcasts } = jobs.get(params[0])!
      return Effect.succeed(shape === "bare" ? broadcasts : { receivedTime: "", ...(broadcasts[0] && { broadcasts }) })
    })
    return (relayHash: Hex) => {
      const { broadcasts, nonce, request } = jobs.get(relayHash)!
      const gasPrice = toQuantity(2e9 * (broadcasts.length + 1))
      const transaction = {
        from: wallet,
        to: request.to,
        data: request.data,
        gas: toQuantity(BigInt(request.gas)),
        nonce,
        gasPrice
      }
      return Effect.tap(devnet.request<Hex>("eth_sendTransaction", [transaction]), (ethTxHash) => {
        broadcasts.push({ ethTxHash })
      })
    }
  })

const withRelay = <A, E, R>(test: (proxy: FaultProxy.FaultProxy, devnet: Devnet.Devnet) => Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.Devnet
    const { options, proxy } = yield* standIn()
    yield* Effect.acquireRelease(devnet.snapshot, (id) =>
      Effect.orDie(Effect.all([devnet.revert(id), devnet.setAutomine(true)]))
    )
    const account = Account.layerPrivateKey(devnet.accounts[0].privateKey)
    return yield* Effect.provide(test(proxy, devnet), Layer.merge(Infura.layer({ ...options, retry: false }), account))
  })

/** Ends when a whole look of the wait has begun and ended since now. */
const twoLooks = (proxy: FaultProxy.FaultProxy) => {
  const looks = proxy.count("relay_getTransactionStatus")
  return Effect.flatMap(looks, (before) => Effect.repeat(Effect.delay(looks, 5), { until: (now) => now >= before + 2 }))
}

layer(Devnet.layer(), { excludeTestServices: true })("Relay", (it) => {
  describe.each(["bare", "wrapped"] as const)("with %s answers", (shape) => {
    it.scoped("deposits, sends, and follows the hash through fee bumps, an outage and its confirmations", () =>
      withRelay((proxy, devnet) =>
        Effect.gen(function* () {
          const broadcast = yield* relayOn(proxy, shape)
          const ambient = withParam({ to: alice, value: 7n, data: "0x1234" })
          const echo = Contract.make(["function echo(string)"], target).request.echo("Hello")
          const request = { ...echo, gasLimit: 100_000n, schedule: shape === "bare" ? undefined : ("fast" as const) }
          expect(yield* Effect.flip(Relay.send(request))).toMatchObject({ kind: "InsufficientFunds" })
          yield* devnet.setCode(Relay.depositContract, "0x00")
          yield* ambient(Relay.deposit(10n ** 18n))
          expect(yield* Relay.balance(alice)).toBe(10n ** 18n)

          yield* devnet.setAutomine(false)
          const relayHash = yield* ambient(Relay.send(request))
          expect(relayHash).toBe((yield* Relay.sign(request)).hash)
          expect(yield* Relay.hashes(relayHash)).toEqual([])
          const waiting = yield* Effect.fork(withParam(Relay.wait(relayHash), { confirmations: 1 }))
          const versions = [yield* broadcast(relayHash)]
          yield* proxy.intercept("*", () => FaultProxy.http({ status: 502 }), { times: 2 })
          yield* twoLooks(proxy)
          versions.push(yield* broadcast(relayHash))
          yield* devnet.mine(1)
          yield* twoLooks(proxy)
          expect(yield* Fiber.poll(waiting)).toEqual(Option.none())
          yield* devnet.mine(1)
          const receipt = yield* Fiber.join(waiting)
          expect(yield* Relay.hashes(relayHash)).toEqual(versions)
          expect(receipt).toMatchObject({ transactionHash: versions[1], status: "success", to: target })
          expect(yield* Effect.flatten(Eth.getTransactionByHash(versions[1]!))).toMatchObject({
            input: echo.data,
            value: 0n
          })
        })
      )
    )
  })

  it.scoped("passes over the receipt of a removed block, and fails on a mined revert", () =>
    withRelay((proxy, devnet) =>
      Effect.gen(function* () {
        const broadcast = yield* relayOn(proxy, "bare")
        yield* Effect.all([devnet.setBalance(Relay.depositContract, 1n), devnet.setCode(reverting, "0x5f5ffd")])
        const relayHash = yield* Relay.send({ to: reverting, gasLimit: 50_000n })
        const transactionHash = yield* broadcast(relayHash)
        yield* devnet.mine(1)
        const stale = yield* proxy.intercept("eth_getTransactionReceipt", ({ forward }) =>
          Effect.map(forward<object | null>(), (receipt) => receipt && { ...receipt, blockHash: transactionHash })
        )
        const waiting = yield* Effect.fork(Effect.flip(Relay.wait(relayHash)))
        yield* twoLooks(proxy)
        expect(yield* Fiber.poll(waiting)).toEqual(Option.none())
        yield* stale.remove
        expect(yield* Fiber.join(waiting)).toMatchObject({ _tag: "Reverted", receipt: { transactionHash } })
      })
    )
  )

  it.scoped("sends no ether where there is no relay, or no contract", () =>
    withRelay((proxy) =>
      Effect.gen(function* () {
        expect(yield* Effect.flip(Relay.deposit(1n))).toMatchObject({ kind: "MethodNotFound" })
        expect(yield* Effect.flip(Relay.wait(`0x${"00".repeat(32)}`))).toMatchObject({ kind: "MethodNotFound" })
        yield* relayOn(proxy, "bare")
        expect(yield* Effect.flip(Relay.deposit(1n))).toMatchObject({ _tag: "NoContract" })
        expect(yield* Eth.getTransactionCount(alice, "pending")).toBe(0)
      })
    )
  )

  it.scoped("does not repeat a request whose answer is lost, and refuses one that cannot be relayed", () =>
    Effect.gen(function* () {
      const { options, proxy } = yield* standIn()
      const account = Account.layerPrivateKey((yield* Devnet.Devnet).accounts[0].privateKey)
      const provider = yield* Infura.make(options)
      const failure = (request: object) =>
        Effect.flip(Relay.send({ to: target, gasLimit: 21_000n, ...request })).pipe(
          Effect.provide(account),
          Effect.provideService(Provider.Provider, provider)
        )
      yield* proxy.intercept("relay_sendTransaction", () => FaultProxy.cut)
      expect(yield* failure({})).toMatchObject({ _tag: "TransportError", mayHaveArrived: true })
      for (const [field, value] of [
        ["to", null],
        ["to", "0x12"],
        ["value", 1n],
        ["gasLimit", 0n],
        ["data", "0x1"]
      ] as const) {
        expect(yield* failure({ [field]: value })).toMatchObject({ _tag: "InvalidRequest", field })
      }
      const keyed = Effect.provide(once(failure({}), "key"), Journal.layerMemory)
      expect(yield* keyed).toMatchObject({ reason: "Unsupported", mayHaveArrived: false })
      const misfit = Contract.make(["function f(uint8)"], target).request.f(256)
      expect((yield* failure(misfit))._tag).toBe("AbiError")
      expect(yield* proxy.count("relay_sendTransaction")).toBe(1)
    })
  )
})
