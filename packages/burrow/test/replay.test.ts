import { describe, expect, it } from "@effect/vitest"
import { Chunk, Effect, Either, Layer, Option, Stream } from "effect"
import { Burrow, Contract, ExecutionEvents, KeyService, Keys, Names, Query, Transact, Where } from "effect-web3/burrow"
import { hasShared } from "~test/needs"
import { bytes, protos, serve } from "./grpcServer.js"
import { fromRecorded, grpc, hex, withoutZeros } from "./recordings.js"

const recorded = (name: string) => grpc.calls.find((call: any) => call.name === name)

/** The status was recorded at height 1, before the blocks that the other recordings read. */
const laterStatus = () => {
  const status = { ChainID: grpc.chainId, SyncInfo: { LatestBlockHeight: 100 } }
  const hex = Buffer.from(protos.lookupType("rpc.ResultStatus").encode(status).finish()).toString("hex")
  return { ...recorded("status"), responses: [{ hex }] }
}

/** Answers only requests that equal one of these recordings byte for byte. Any other fails the test. */
const replaying = (...calls: Array<any>) =>
  Effect.gen(function* () {
    const strangers: Array<string> = []
    yield* Effect.addFinalizer(() => Effect.sync(() => expect(strangers).toEqual([])))
    const url = yield* serve((exchange) => {
      const call = [...calls.map((each) => recorded(each) ?? each), laterStatus()].find(
        ({ path, request }) => path === exchange.path && bytes(request.hex).equals(exchange.bytes)
      )
      if (!call) return exchange.end(3, `${strangers.push(`${exchange.path} ${exchange.bytes.toString("hex")}`)}`)
      for (const response of call.responses) exchange.write(bytes(response.hex))
      if (!/CANCELLED|DEADLINE/.test(call.status.name)) exchange.end(call.status.code, call.status.message)
    })
    return Burrow.layer(url)
  }).pipe(Layer.unwrapScoped)

const modules: Record<string, any> = { Transact, Query, ExecutionEvents, Keys: KeyService }

const functionOf = (path: string) => {
  const [, service, name] = /\.(\w+)\/(\w+)$/.exec(path)!
  return modules[service!][name![0]!.toLowerCase() + name!.slice(1)] ?? modules[service!][`unsafe${name}`]
}

const collect = <A, E, R>(stream: Stream.Stream<A, E, R>) => Effect.map(Stream.runCollect(stream), Chunk.toArray)

describe.runIf(hasShared("burrow/grpc.json"))("the recordings of a 0.34.4 node", () => {
  const { calls = [], schema } = grpc

  it("has a function for each of the 40 methods, and the recorded number and type for each field", () => {
    expect(Object.keys(schema.methods).filter(functionOf)).toHaveLength(40)
    for (const [name, fields] of Object.entries(schema.messages)) {
      const ours = protos.lookupType(`.${name}`).fieldsArray.map((field) => {
        const type = field.resolvedType?.fullName.slice(1) ?? field.type
        return [field.name, [field.id, field.repeated ? `${type}[]` : type]]
      })
      expect(Object.fromEntries(ours), name).toEqual(fields)
    }
  })

  // The rest are methods that the node does not have, and an address that is refused before it is sent.
  for (const call of calls.filter(({ name }: any) => !/^documented|short address/.test(name))) {
    it.live(call.name, () =>
      Effect.gen(function* () {
        const { request, response, serverStream } = schema.methods[call.path]
        const made = functionOf(call.path)(fromRecorded(request, call.request.json))
        const isLive = call.status.name === "CANCELLED"
        const answers: Effect.Effect<Array<unknown>, any, Burrow.Burrow> = serverStream
          ? collect(isLive ? Stream.take(made, call.responses.length) : made)
          : (Effect.map(made, Array.of) as any)
        if (call.status.name === "DEADLINE_EXCEEDED") {
          const error = yield* Effect.flip(Burrow.withParam(answers, { timeout: 200 }))
          expect(error).toMatchObject({ _tag: "TransportError", detail: expect.stringMatching(/200 ms|timed out/) })
        } else if (call.status.code === 0 || isLive) {
          const expected = call.responses.map(({ json }: any) => fromRecorded(response, json))
          expect(withoutZeros(yield* answers)).toEqual(expected)
        } else {
          const { code, message } = call.status
          expect(yield* Effect.flip(answers)).toMatchObject({ _tag: "NodeError", code, message: message.trim() })
        }
      }).pipe(Effect.provide(replaying(call)))
    )
  }

  it.live("reads a 0.25 node, whose Gas is a varint", () =>
    Effect.gen(function* () {
      const call = grpc.older.calls[2]
      const execution = yield* Transact.broadcastTxSync(fromRecorded("rpctransact.TxEnvelopeParam", call.request.json))
      const { Gas } = call.responses[0].json.Events.find((event: any) => event.Call).Call.CallData
      expect(execution.Events.find((event) => event.Call)!.Call!.CallData!.Gas).toBe(BigInt(Gas))
    }).pipe(Effect.provide(replaying(grpc.older.calls[2])))
  )

  const abi = [
    "constructor(uint256 v)",
    "function value() view returns (uint256)",
    "function set(uint256 v) returns (uint256 old)",
    "function fail()",
    "event Changed(address indexed by, uint256 value)"
  ] as const
  const addressOf = (name: string) => hex(grpc.accounts[name].address)
  const store = () => Contract.make(abi, hex(grpc.contract.address))
  const lastWord = (name: string) => BigInt(hex(recorded(name).request.json.Data.slice(-64)))
  /** A recorded execution as the answer of `Tx` for its hash. */
  const askedByHash = (name: string) => ({
    ...recorded(name),
    path: recorded("tx, waiting").path,
    request: { hex: `0A20${recorded(name).responses[0].json.Header.TxHash}` }
  })
  const as = (who: string, ...names: Array<unknown>) =>
    Effect.provide(Layer.merge(Keys.layerNode(addressOf(who)), replaying("account contract", ...names)))

  it.live("deploys with metadata, and finds the ABI again", () =>
    Effect.gen(function* () {
      const stored = JSON.parse(recorded("metadata").responses[0].json.Metadata).Abi
      const metadata = [{ name: "Store", abi: stored, deployedBytecode: hex(grpc.contract.runtime) }]
      const artifact = { abi, bytecode: hex(grpc.contract.bytecode) }
      const deployed = yield* Contract.deploy(artifact, [lastWord("deploy")], { metadata })
      expect(deployed.address).toBe(store().address)
      const found = yield* Contract.fromChain(deployed.address)
      expect(yield* found.read.value!()).toBe(
        BigInt(hex(recorded("simulate without GasLimit").responses[0].json.Result.Return))
      )
      expect(yield* Effect.flip(Contract.fromChain(addressOf("alice")))).toMatchObject({ missing: "metadata" })
    }).pipe(as("alice", "deploy", "metadata", "metadata of plain account", "simulate without GasLimit"))
  )

  it.live("writes, with the result and the events", () =>
    Effect.gen(function* () {
      const value = lastWord("call with event")
      const receipt = yield* store().write.set(value)
      expect(receipt).toMatchObject({ blockNumber: 3n, result: Option.some(lastWord("deploy")) })
      expect(store().logs.Changed(receipt)).toMatchObject([
        { name: "Changed", args: { by: addressOf("alice"), value } }
      ])
      const simulation = store().simulate.set(lastWord("simulate write"))
      expect(yield* Burrow.withParam(simulation, { gasLimit: 1_000_000n })).toBe(value)
    }).pipe(as("alice", "call with event", "simulate write"))
  )

  it.live("makes a revert an error, without its logs", () =>
    Effect.gen(function* () {
      const reason = { name: "Error", args: { message: "nope" } }
      const error: any = yield* Effect.flip(store().write.fail())
      expect(error).toMatchObject({ _tag: "Reverted", reason, receipt: { logs: [] } })
      expect(error.receipt.execution.Events[0].Log).toBeDefined()
      expect(store().logs.Changed(error.receipt)).toEqual([])
      const simulated = yield* Effect.flip(Burrow.withParam(store().simulate.fail(), { gasLimit: 1_000_000n }))
      expect(simulated).toMatchObject({ _tag: "Reverted", reason, receipt: undefined })
      const waited = yield* Effect.flip(Burrow.withParam(Burrow.wait(hex("1".padStart(64, "0"))), { timeout: 50 }))
      expect(waited._tag).toBe("TransactionUnsettled")
    }).pipe(as("alice", "call reverts", "simulate reverts", "tx unknown, waiting until the deadline"))
  )

  it.live("tells a failure in a block from a missing contract", () =>
    Effect.gen(function* () {
      const starved = Burrow.withParam(store().write.set(lastWord("call out of gas")), { gasLimit: 5n })
      expect(yield* Effect.flip(starved)).toMatchObject({
        _tag: "ExecutionFailed",
        code: 5,
        detail: "insufficient gas"
      })
      const nowhere = Contract.make(abi, hex(recorded("simulate unknown contract").request.json.Address))
      expect((yield* Effect.flip(Burrow.withParam(nowhere.read.value(), { gasLimit: 1_000_000n })))._tag).toBe(
        "NoContract"
      )
      expect((yield* Effect.flip(nowhere.write.set(1n)))._tag).toBe("NoContract")
      const plain = Contract.make(abi, addressOf("sam"))
      expect((yield* Effect.flip(plain.write.set(1n)))._tag).toBe("NoContract")
    }).pipe(as("alice", "call out of gas", "simulate unknown contract", "account unknown", "account secp256k1"))
  )

  it.live("gives the reason of a refusal", () =>
    Effect.gen(function* () {
      const detail = `account ${grpc.accounts.noperms.address} does not have Call permission`
      expect(yield* Effect.flip(store().write.set(1n))).toMatchObject({ _tag: "Rejected", detail })
    }).pipe(as("noperms", "call without permission"))
  )

  it.live("streams a contract's events", () =>
    Effect.gen(function* () {
      const events = yield* collect(store().events.Changed({}, { fromBlock: 0n, toBlock: "latest" }))
      expect(events.map(({ args, log }) => [args.by, log.blockNumber])).toEqual([
        [addressOf("alice"), 3n],
        [addressOf("sam"), 8n]
      ])
    }).pipe(as("alice", "logs by address and topic", ...["call with event", "tx, waiting"].map(askedByHash)))
  )

  it.live("reads and deletes names, and prices a lease as the node does", () =>
    Effect.gen(function* () {
      expect(Option.getOrThrow(yield* Names.get("DOUG"))).toMatchObject({ Data: "Marmot", Expires: 1195n })
      expect(yield* Names.get("nobody")).toEqual(Option.none())
      const [entry] = yield* collect(Names.list(Where.eq("Owner", addressOf("sam"))))
      expect(entry!.Name).toBe("sam/x")
      expect(yield* collect(Names.list(Where.or(Where.contains("Data", "arm"), Where.eq("Data", "hi"))))).toHaveLength(
        2
      )
      expect(Names.cost("hi", entry!.Expires - 12n)).toEqual(Either.right(3400n))
      expect((yield* Names.remove("sam/x")).execution.Header!.TxType).toBe(3)
    }).pipe(as("sam", "name get", "name unknown", "names by owner", "names by data", "name delete"))
  )

  for (const [who, curve] of Object.entries({ alice: "ed25519", sam: "secp256k1" } as const)) {
    it.live(`signs through the key service as a local ${curve} key does`, () =>
      Effect.gen(function* () {
        const remote = yield* Keys.remote(addressOf(who))
        const local = yield* Keys.fromPrivateKey(grpc.accounts[who].privateKey, curve)
        const message = Buffer.from("hello burrow")
        expect(yield* remote.sign(message)).toBe(yield* local.sign(message))
      }).pipe(as(who, `public key ${curve}`, `sign ${curve}`))
    )
  }
})
