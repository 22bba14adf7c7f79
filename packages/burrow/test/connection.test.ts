import { execFileSync, spawnSync } from "node:child_process"
import { fileURLToPath } from "node:url"
import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import {
  Chunk,
  type ConfigError,
  ConfigProvider,
  Effect,
  Either,
  Fiber,
  type Layer,
  Redacted,
  Schedule,
  Stream
} from "effect"
import { Abi } from "effect-web3"
import {
  Burrow,
  Contract,
  ExecutionEvents,
  KeyService,
  Legacy,
  type Messages,
  Query,
  runBurrow,
  Transact,
  Where
} from "effect-web3/burrow"
import { hasService } from "~test/needs"
import { bytes, type Call, serve, serveMethods } from "./grpcServer.js"

const on = (url: string, options?: Partial<Burrow.Options>) =>
  Effect.provide(Burrow.layer({ url, retry: Schedule.recurs(2), reconnect: Schedule.recurs(50), ...options }))

const Status = (call: Call) => call.reply({ ChainID: "model", SyncInfo: { LatestBlockHeight: 4 } })

describe("calls", () => {
  it.scopedLive("carry headers and a deadline, and keep 64-bit integers exact", () =>
    Effect.gen(function* () {
      const url = yield* serveMethods({
        GetAccount: ({ headers, reply }) =>
          reply({ Balance: "18446744073709551615", NativeName: `${headers.token} ${headers["grpc-timeout"]}` })
      })
      const options = { url, timeout: "20 seconds", headers: { token: Redacted.make("t") } } as const
      const account = Either.getOrThrow(yield* Effect.promise(() => runBurrow(Query.getAccount(), options)))
      expect(account).toMatchObject({ Balance: 2n ** 64n - 1n, NativeName: "t 20000m", EVMCode: "0x" })
    })
  )

  it.scopedLive("repeat a read after a cut, and never a write", () =>
    Effect.gen(function* () {
      const seen: Array<string> = []
      const url = yield* serve((exchange) => {
        seen.push(exchange.name)
        exchange.cut()
      })
      const errors = yield* Effect.all([Effect.flip(Query.getStats()), Effect.flip(Transact.sendTxAsync())]).pipe(
        on(url)
      )
      expect(errors[1]).toMatchObject({ _tag: "TransportError", reason: "Disconnected", mayHaveArrived: true })
      expect(seen).toEqual(["GetStats", "GetStats", "GetStats", "SendTxAsync"])
    })
  )

  it.scopedLive("refuse a bad address or argument before sending, and an answer that is garbled or too large", () =>
    Effect.gen(function* () {
      const url = yield* serve((exchange) => {
        exchange.write(Buffer.alloc(exchange.name === "Status" ? 200 : 3, 0xff))
        exchange.end()
      })
      const failure = <A>(call: Effect.Effect<A, unknown, Burrow.Burrow>, at = url) =>
        Effect.flip(call).pipe(on(at, { maxResponseBytes: 100 }))
      expect(yield* failure(Query.getStats(), `http://${url}/path`)).toMatchObject({ reason: "InvalidOptions" })
      expect(yield* failure(Query.getAccount({ Address: "0xabcd" }))).toMatchObject({ reason: "InvalidRequest" })
      const quoted = Query.listNames({ Query: Where.eq("Name", "it's") })
      expect(yield* failure(Stream.runDrain(quoted))).toMatchObject({ reason: "InvalidRequest", mayHaveArrived: false })
      expect(yield* failure(Query.getStats())).toMatchObject({ _tag: "InvalidResponse" })
      expect(yield* failure(Query.status())).toMatchObject({ reason: "TooLarge" })
    })
  )

  it.scopedLive("are not made with a header or a TLS key that cannot be used", () =>
    Effect.gen(function* () {
      const url = yield* serveMethods({})
      for (const options of [
        { headers: { token: "hunter2\nand more" } },
        { headers: { "a b": "c" } },
        { tls: { cert: "no certificate", key: "hunter2" } }
      ]) {
        const error = yield* Effect.flip(Transact.sendTxAsync()).pipe(on(url, options))
        expect(error).toMatchObject({ reason: "InvalidOptions", mayHaveArrived: false })
        expect(inspect(error)).not.toContain("hunter2")
      }
    })
  )

  it.scopedLive("keep secrets out of errors, and off plain text to other hosts", () =>
    Effect.gen(function* () {
      let calls = 0
      const url = yield* serveMethods({
        ImportJSON: ({ end, request }) => end(2, `bad ${JSON.parse(request.JSON).Plain}`),
        Import: ({ end, request }) => end(2, `${calls++} ${request.KeyBytes.toString("hex")} ${request.Passphrase}`)
      })
      const request = Effect.flip(
        KeyService.unsafeImport({ KeyBytes: "0xc0ffee", Passphrase: Redacted.make("sesame") })
      )
      expect(inspect(yield* request.pipe(on(url)))).not.toMatch(/c0ffee|sesame/)
      const file = KeyService.unsafeImportJSON({ JSON: JSON.stringify({ Plain: "5E".repeat(64) }) })
      expect((yield* Effect.flip(file).pipe(on(url))).message).toBe("bad <redacted>")
      // The same server, under a name that is not loopback's.
      const alias = url.replace("127.0.0.1", "0.0.0.0")
      expect((yield* request.pipe(on(alias))).message).toContain("plain text")
      expect((yield* Effect.flip(KeyService.unsafeExport({ Name: "a" })).pipe(on(alias))).message).toContain(
        "plain text"
      )
      expect(calls).toBe(1)
      expect((yield* request.pipe(on(alias, { allowPlainTextSecrets: true })))._tag).toBe("NodeError")
    })
  )
})

describe.runIf(hasService("openssl", spawnSync("openssl", ["version"]).status === 0))("TLS", () => {
  it.scopedLive("trusts the given authority, and no other", () =>
    Effect.gen(function* () {
      const args = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=node -days 1"
      const pem = execFileSync("openssl", args.split(" "), { encoding: "utf8", stdio: "pipe" })
      const url = yield* serveMethods({ Status }, { key: pem, cert: pem })
      expect(yield* Burrow.chainId.pipe(on(url, { tls: { ca: pem, servername: "node" } }))).toBe("model")
      const error = yield* Effect.flip(Burrow.chainId).pipe(on(`https://${url}`, { tls: { servername: "node" } }))
      expect(error).toMatchObject({ reason: "Unreachable", mayHaveArrived: false })
      expect(error.message).toContain("self-signed")
    })
  )
})

describe("streams", () => {
  const block = (Height: number) => [
    { BeginBlock: { Height } },
    { BeginTx: { TxHeader: { Height } } },
    { Event: { Header: { Height, Index: 0 } } },
    { Event: { Header: { Height, Index: 1 } } },
    { EndTx: {} },
    { EndBlock: { Height } }
  ]
  const heights = ({ Start, End }: any) => {
    const from = Start.Type === "RELATIVE" ? 4 - Start.Index : Number(Start.Index)
    return [2, 3, 4, 5, 6].filter(
      (height) => height >= from && height <= (End.Type === "LATEST" ? 4 : (End.Index ?? 6))
    )
  }
  const BlockRange: Messages.Input<Messages.BlockRange> = {
    Start: { Type: "RELATIVE", Index: 2n },
    End: { Type: "LATEST" }
  }

  for (const [kind, keep] of Object.entries({
    framed: () => true,
    filtered: (message: object) => "Event" in message
  })) {
    it.scopedLive(`resume wherever they are cut, with no gap or repeat (${kind})`, () =>
      Effect.gen(function* () {
        let cuts: Array<number> = []
        const url = yield* serveMethods({
          Status,
          Stream: (call) => {
            const cut = cuts.shift()
            heights(call.request.BlockRange).flatMap(block).filter(keep).slice(0, cut).forEach(call.send)
            if (cut === undefined) call.end()
            else call.cut()
          }
        })
        const read = Effect.map(Stream.runCollect(ExecutionEvents.stream({ BlockRange })), Chunk.toArray)
        yield* Effect.gen(function* () {
          const whole = yield* read
          expect(whole).toHaveLength(kind === "framed" ? 18 : 6)
          for (let first = 0; first <= whole.length; first++) {
            cuts = [first, 1, (first * 5) % 7]
            expect(yield* read).toEqual(whole)
          }
        }).pipe(on(url))
      })
    )
  }

  it.scopedLive("follow the chain when the node ends the call, and cancel it when they are interrupted", () =>
    Effect.gen(function* () {
      const calls: Array<Call> = []
      const url = yield* serveMethods({
        Status,
        Events: (call) => {
          call.send({ Height: heights(call.request.BlockRange)[0] })
          if (calls.push(call) < 3) call.end()
        }
      })
      const seen: Array<bigint> = []
      const caughtUp = yield* Effect.makeLatch()
      yield* Effect.gen(function* () {
        const fiber = yield* ExecutionEvents.events({
          BlockRange: { Start: { Index: 2n }, End: { Type: "STREAM" } }
        }).pipe(
          Stream.runForEach(({ Height }) => (seen.push(Height) === 3 ? caughtUp.open : Effect.void)),
          Effect.fork
        )
        yield* caughtUp.await
        yield* Fiber.interrupt(fiber)
        yield* Effect.promise(() => calls[2]!.closed)
      }).pipe(on(url))
      expect(seen).toEqual([2n, 3n, 4n])
    })
  )

  // As Burrow's event server does: it fills in missed blocks only up to the end, and STREAM is the height at the call.
  it.scopedLive("miss no block that is committed while history is read", () =>
    Effect.gen(function* () {
      const address = `0x${"ab".repeat(20)}` as const
      const abi = ["event Ping()"] as const
      const Log = { Address: bytes(address), Topics: [bytes(Abi.event(abi[0]).topic)] }
      const url = yield* serveMethods({
        Status,
        Events: ({ request: { BlockRange }, send }) => {
          const end = BlockRange.End.Type === "STREAM" ? 4 : Number(BlockRange.End.Index)
          for (const Height of [3, 4, 5, 6].filter((height) => height <= end || height === 6)) {
            send({ Height, Events: [{ Header: { Height }, Log }] })
          }
        }
      })
      const heights = Contract.make(abi, address)
        .events.Ping({}, { fromBlock: 3n })
        .pipe(
          Stream.map(({ log }) => log.blockNumber),
          Stream.takeUntil((height) => height === 6n)
        )
      expect([...(yield* Stream.runCollect(heights).pipe(on(url)))]).toEqual([3n, 4n, 5n, 6n])
    })
  )

  // The node ends a call that follows the chain with status OK, whatever the reason.
  it.scopedLive.each([4, 6])("do not end before their last block (the node stops at height %i)", (stoppedAt) =>
    Effect.gen(function* () {
      let [height, calls] = [4, 0]
      const url = yield* serveMethods({
        Status: (call) => call.reply({ SyncInfo: { LatestBlockHeight: height } }),
        Events: (call) => {
          const last = calls++ === 0 ? 4 : 6
          for (const Height of heights(call.request.BlockRange)) if (Height <= last) call.send({ Height })
          height = Math.max(last, stoppedAt)
          call.end()
        }
      })
      const blocks = ExecutionEvents.events({ BlockRange: { Start: { Index: 3n }, End: { Index: 6n } } })
      const seen = yield* Stream.runCollect(blocks).pipe(on(url))
      expect([...seen].map(({ Height }) => Height)).toEqual([3n, 4n, 5n, 6n])
    })
  )

  it.scopedLive("fail a list that stays silent", () =>
    Effect.gen(function* () {
      const url = yield* serve(() => {})
      const error = yield* Effect.flip(Stream.runDrain(Query.listNames())).pipe(on(url, { timeout: 50 }))
      expect(error).toMatchObject({ reason: "Timeout" })
    })
  )

  it.scopedLive("fail a list that is cut after its first entry", () =>
    Effect.gen(function* () {
      const url = yield* serveMethods({
        ListNames: (call) => {
          call.send({ Name: "a" })
          call.cut()
        }
      })
      const outcomes = Chunk.toArray(yield* Stream.runCollect(Stream.either(Query.listNames())).pipe(on(url)))
      expect(outcomes).toMatchObject([{ right: { Name: "a" } }, { left: { reason: "Disconnected" } }])
    })
  )
})

it("has generated code that matches the .proto files", () => {
  const script = fileURLToPath(new URL("../scripts/generate.mjs", import.meta.url))
  expect(spawnSync(process.execPath, [script, "--check"], { encoding: "utf8" })).toMatchObject({
    status: 0,
    stderr: ""
  })
})

it.effect("names the variable that layerConfig lacks", () =>
  Effect.gen(function* () {
    const layers = { BURROW_URL: Burrow.layerConfig, BURROW_LEGACY_URL: Legacy.layerConfig }
    for (const [name, layer] of Object.entries<Layer.Layer<never, ConfigError.ConfigError>>(layers)) {
      const build = Effect.withConfigProvider(Effect.provide(Effect.void, layer), ConfigProvider.fromJson({}))
      expect(String(yield* Effect.flip(build))).toContain(name)
    }
  })
)
