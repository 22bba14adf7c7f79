import { inspect } from "node:util"
import { describe, expect, expectTypeOf, it } from "@effect/vitest"
import { Hex } from "@effect-web3/primitives"
import {
  type Block,
  Eth,
  Net,
  type PendingBlock,
  Personal,
  Provider,
  RpcSchema,
  type Transaction,
  Web3
} from "@effect-web3/provider"
import { Effect, FastCheck, Option, Redacted, Schema } from "effect"
import ganache from "ganache"
import { recoverMessageAddress, recoverTypedDataAddress } from "viem"
import { address, noteData, rig } from "./support/anvil.js"
import { word } from "./support/modelChain.js"

const some = <A, E, R>(lookup: Effect.Effect<Option.Option<A>, E, R>) => Effect.map(lookup, Option.getOrThrow)
const answering = (result: unknown, sent: Array<unknown> = []) =>
  Effect.provide(
    Provider.layerTransport((...call) =>
      Effect.as(
        Effect.sync(() => sent.push(call)),
        result
      )
    )
  )

it.scopedLive("the methods work on anvil", () =>
  Effect.gen(function* () {
    const { connect, devnet } = yield* rig()
    const from = devnet.accounts[0].address
    const request = { from, to: address, data: noteData(7, 2) }

    yield* Effect.gen(function* () {
      expect(yield* Effect.all([Eth.chainId, Net.version, Net.listening, Eth.syncing, Eth.blobBaseFee])).toEqual([
        31337,
        "31337",
        true,
        false,
        1n
      ])
      expect(yield* Web3.clientVersion).toMatch(/anvil/)
      expect(yield* Web3.sha3("0x01")).toBe(Hex.keccak256("0x01"))
      expect(yield* Eth.accounts).toContain(from)
      expect(yield* Eth.gasPrice).toBeGreaterThan(yield* Eth.maxPriorityFeePerGas)

      const filters = yield* Effect.all([
        Eth.newFilter({ address }),
        Eth.newBlockFilter,
        Eth.newPendingTransactionFilter
      ])
      const { accessList } = yield* Eth.createAccessList(request)
      expect(accessList).toEqual([{ address, storageKeys: [word(0)] }])
      const gas = yield* Eth.estimateGas({ ...request, accessList })
      const filled = yield* Eth.fillTransaction(request)
      expect(filled).toMatchObject({ to: address, input: request.data, nonce: 0, chainId: 31337, value: 0n })
      expect(filled.gas).toBeGreaterThan(21_000n)
      const signed = yield* Eth.signTransaction({
        ...request,
        accessList,
        gas,
        nonce: 0,
        maxFeePerGas: 10n ** 10n,
        maxPriorityFeePerGas: 1n
      })
      const hash = yield* Eth.sendRawTransaction(signed)
      expect(yield* some(Eth.getTransactionByHash(hash))).toMatchObject({ blockNumber: null, from, gas, accessList })
      expect(yield* Eth.getTransactionReceipt(hash)).toEqual(Option.none())
      expect((yield* some(Eth.getBlockByNumber("pending"))).transactions).toEqual([hash])
      yield* devnet.mine()

      const receipt = yield* some(Eth.getTransactionReceipt(hash))
      const { blockHash, logs } = receipt
      expect(receipt).toMatchObject({ status: "success", blockNumber: 2n, contractAddress: null })
      expect(yield* some(Eth.getBlockReceipts(2n))).toEqual([receipt])
      expect(yield* Eth.getLogs({ blockHash, topics: [null, word(7)] })).toEqual(logs)
      expect(yield* Eth.getFilterLogs(filters[0])).toEqual(logs)
      expect(yield* Effect.forEach(filters, Eth.getFilterChanges)).toEqual([logs, [blockHash], [hash]])
      expect(yield* Eth.uninstallFilter(filters[0])).toBe(true)

      const block = yield* some(Eth.getBlockByHash(blockHash, true))
      expect(
        yield* Effect.all([
          some(Eth.getTransactionByBlockHashAndIndex(blockHash, 0)),
          some(Eth.getTransactionByBlockNumberAndIndex(2n, 0))
        ])
      ).toEqual([...block.transactions, ...block.transactions])
      const counts = [
        Eth.getBlockTransactionCountByHash(blockHash),
        Eth.getBlockTransactionCountByNumber("latest"),
        Eth.getUncleCountByBlockHash(blockHash),
        Eth.getUncleCountByBlockNumber(2n)
      ]
      expect(yield* Effect.forEach(counts, some)).toEqual([1, 1, 0, 0])
      expect(
        yield* Effect.all([
          Eth.getUncleByBlockHashAndIndex(blockHash, 0),
          Eth.getUncleByBlockNumberAndIndex(2n, 0),
          Eth.getBlockByNumber(99n)
        ])
      ).toEqual([Option.none(), Option.none(), Option.none()])
      expect(yield* Eth.feeHistory(1, "latest", [50])).toMatchObject({ oldestBlock: 2n, reward: [[1n]] })

      const total = { to: address, data: Hex.keccak256(Hex.fromText("total()")).slice(0, 10) as Hex }
      expect(
        yield* Effect.forEach([{ blockHash }, { blockNumber: 1n }, "latest"] as const, (id) => Eth.call(total, id))
      ).toEqual([word(2), word(0), word(2)])
      expect(yield* Eth.call(total, "latest", { [address]: { stateDiff: { "0x0": "0x9" } } })).toBe(word(9))
      expect(yield* Eth.getProof(address, [0n])).toMatchObject({ storageProof: [{ value: 2n }] })
      const [simulated] = yield* Eth.simulateV1({ blockStateCalls: [{ calls: [request, total] }] })
      expect(simulated!.calls).toMatchObject([
        { status: "success", logs: [{ address }, { address }] },
        { returnData: word(4) }
      ])

      const typedData = {
        domain: { name: "a" },
        types: { EIP712Domain: [{ name: "name", type: "string" }], A: [{ name: "x", type: "bool" }] },
        primaryType: "A",
        message: { x: true }
      }
      const [plain, personal, typed] = yield* Effect.all([
        Eth.sign(from, "0x01"),
        Personal.sign("0x01", from),
        Eth.signTypedData_v4(from, typedData)
      ])
      const signers = yield* Effect.promise(() =>
        Promise.all([
          recoverMessageAddress({ message: { raw: "0x01" }, signature: plain }),
          recoverTypedDataAddress({ ...typedData, signature: typed } as any)
        ])
      )
      expect([personal, ...signers.map((signer) => signer.toLowerCase())]).toEqual([plain, from, from])

      const blockAt = Provider.remote("eth_getBlockByNumber", {
        params: Schema.Tuple(RpcSchema.BlockId, Schema.Boolean),
        result: RpcSchema.Block
      })
      expect(yield* blockAt(2n, true)).toEqual(block)
      expect(yield* Effect.flip(blockAt(-2n, true))).toMatchObject({ reason: "InvalidRequest" })
    }).pipe(Effect.provideService(Provider.Provider, yield* connect()))
  })
)

it.scopedLive("a filled transaction can be sent as it is, and from its own sender", () =>
  Effect.gen(function* () {
    const { connect, devnet } = yield* rig()
    const from = devnet.accounts[1].address
    const sent = yield* Eth.fillTransaction({ from, to: from, value: 1n }).pipe(
      Effect.flatMap(Eth.sendTransaction),
      Effect.flatMap((hash) => some(Eth.getTransactionByHash(hash))),
      Effect.provideService(Provider.Provider, yield* connect())
    )
    expect(sent).toMatchObject({ from, value: 1n })
  })
)

it.effect("a filled transaction has its fees in one style", () =>
  Effect.gen(function* () {
    const legacy = { nonce: "0x0", to: address, value: "0x0", input: "0x", gas: "0x5208", gasPrice: "0x7" }
    const fill = (tx: object) => answering({ tx })(Eth.fillTransaction({ to: address }))
    expect(yield* fill(legacy)).toMatchObject({ gasPrice: 7n })
    const dynamic = yield* fill({ ...legacy, maxFeePerGas: "0x9", maxPriorityFeePerGas: "0x1" })
    expect([dynamic.gasPrice, dynamic.maxFeePerGas]).toEqual([undefined, 9n])
  })
)

it.scopedLive("the personal and mining methods work on ganache, as an EIP-1193 provider", () =>
  Effect.gen(function* () {
    const node = yield* Effect.acquireRelease(
      Effect.sync(() => ganache.provider({ logging: { quiet: true } })),
      (node) => Effect.promise(() => node.disconnect())
    )
    yield* Effect.gen(function* () {
      const password = Redacted.make("hunter2")
      const fresh = yield* Personal.newAccount(password)
      const from = yield* Personal.importRawKey(word(1), password)
      expect(from).toBe("0x7e5f4552091a69125d5dfcb7b8c2659029395bdf")
      expect(yield* Personal.listAccounts).toEqual(expect.arrayContaining([fresh, from]))
      yield* Eth.sendTransaction({ from: (yield* Eth.accounts)[0], to: from, value: 10n ** 18n })

      const payment = { from, to: fresh, value: 5n, gas: 21_000n, gasPrice: 10n ** 10n }
      expect(inspect(yield* Effect.flip(Personal.sendTransaction(payment, "letmein")))).toMatch(/could not decrypt/)
      yield* Personal.sendTransaction(payment, password)
      yield* Eth.sendRawTransaction(yield* Personal.signTransaction({ ...payment, nonce: 1 }, password))
      expect(yield* Eth.getBalance(fresh)).toBe(10n)
      expect(yield* Effect.all([Personal.unlockAccount(from, password, 60), Personal.lockAccount(from)])).toEqual([
        true,
        true
      ])

      expect(
        yield* Effect.all([
          Net.peerCount,
          Eth.protocolVersion,
          Eth.mining,
          Eth.hashrate,
          Eth.coinbase,
          Eth.getWork,
          Eth.submitWork("0x01", word(1), word(2)),
          Eth.submitHashrate(1n, word(1))
        ])
      ).toEqual([0, "0x3f", true, 0n, `0x${"00".repeat(20)}`, [], false, false])
    }).pipe(Effect.provide(Provider.layerEip1193(node)))
  })
)

it.effect("personal_ecRecover, which no local node has, is sent as geth documents it", () =>
  Effect.gen(function* () {
    const sent: Array<unknown> = []
    expect(yield* answering(`0x${"AB".repeat(20)}`, sent)(Personal.ecRecover("0x01", "0x02"))).toBe(
      `0x${"ab".repeat(20)}`
    )
    expect(sent).toEqual([["personal_ecRecover", ["0x01", "0x02"]]])
  })
)

it.effect("a password that the node quotes is struck from its error", () =>
  Effect.gen(function* () {
    const node = Provider.layerTransport((method, params) =>
      Provider.nodeError({ method, message: `bad: ${params}`, data: params })
    )
    const error = yield* Effect.flip(Effect.provide(Personal.newAccount("hunter2"), node))
    expect(error).toMatchObject({ message: "bad: <redacted>", data: ["<redacted>"] })
    expect(inspect(error)).not.toContain("hunter2")
  })
)

describe("bad input", () => {
  it.effect("from the node is named by its path", () =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(answering([{ address, topics: [word(1), "0x12"] }])(Eth.getLogs({})))
      expect(error.message).toBe(
        'eth_getLogs: invalid answer: result[0].topics[1]: Expected 32 bytes (0x and 64 hex digits), got "0x12"'
      )
    })
  )

  it("as a quantity is read exactly when it is 0x and hex digits, at any length", () => {
    const digits = FastCheck.stringOf(FastCheck.constantFrom(..."0019afAF"), { maxLength: 30, size: "max" })
    const stray = FastCheck.constantFrom("", "", " ", "\n", "g", "_", "n", "-", "\u0131", "\u00a0")
    FastCheck.assert(
      FastCheck.property(digits, stray, FastCheck.oneof(FastCheck.constant(""), digits), (before, middle, after) => {
        const text = `0x${before}${middle}${after}`
        const read = Effect.runSync(answering(text)(Effect.orElseSucceed(Eth.gasPrice, () => "refused")))
        expect(read).toBe(/^0x[0-9a-f]+$/i.test(text) ? BigInt(text) : "refused")
      }),
      { seed: 1, numRuns: 1000 }
    )
  })

  it("of any shape, as an argument or an answer, gives a value or a typed error", async () => {
    const members = [Eth, Net, Web3, Personal]
      .flatMap((module) => Object.values(module))
      .filter((member) => member !== Eth.subscribe)
    const key = FastCheck.constantFrom(
      "from",
      "value",
      "address",
      "topics",
      "hash",
      "number",
      "blockHash",
      "logs",
      "__proto__",
      address
    )
    const anything = FastCheck.anything({
      key,
      maxDepth: 2,
      withBigInt: true,
      values: [FastCheck.constantFrom<unknown>(address, word(1), "0x", "0x1", "latest", -1, 0.5, null, undefined, true)]
    })
    const argument = FastCheck.oneof(anything, FastCheck.constantFrom<unknown>(address, word(1), 1n, {}))
    await FastCheck.assert(
      FastCheck.asyncProperty(
        FastCheck.constantFrom(...members),
        FastCheck.array(argument, { maxLength: 3 }),
        anything,
        async (member: any, args, answer) => {
          const effect: Effect.Effect<unknown, Provider.ProviderError, Provider.Provider> =
            typeof member === "function" ? member(...args) : member
          const outcome = await Effect.runPromise(
            answering(answer)(Effect.match(effect, { onSuccess: () => "value", onFailure: (error) => error._tag }))
          )
          return ["value", "TransportError", "InvalidResponse"].includes(outcome)
        }
      ),
      { seed: 1, numRuns: 1000 }
    )
  })
})

it("the type of a block follows the arguments", () => {
  type Found<T> = T extends Effect.Effect<Option.Option<infer A>, any, any> ? A : never
  const [hashes, full, pending] = [
    Eth.getBlockByNumber(1n),
    Eth.getBlockByNumber("safe", true),
    Eth.getBlockByNumber("pending")
  ]
  expectTypeOf<Found<typeof hashes>>().toEqualTypeOf<Block>()
  expectTypeOf<Found<typeof full>>().toEqualTypeOf<Block<Transaction>>()
  expectTypeOf<Found<typeof pending>>().toEqualTypeOf<PendingBlock>()
  // @ts-expect-error a block number is a bigint
  Eth.getBalance(address, 1)
})

it.effect("withdrawals in a simulation are sent as the specification has them", () =>
  Effect.gen(function* () {
    const sent: Array<unknown> = []
    const withdrawals = [{ index: 1, validatorIndex: 2, address, amount: 16n }]
    yield* Eth.simulateV1({ blockStateCalls: [{ blockOverrides: { withdrawals } }] }).pipe(answering([], sent))
    const blockOverrides = { withdrawals: [{ index: "0x1", validatorIndex: "0x2", address, amount: "0x10" }] }
    expect(sent).toEqual([["eth_simulateV1", [{ blockStateCalls: [{ blockOverrides }] }, "latest"]]])
  })
)
