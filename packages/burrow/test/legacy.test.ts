import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { Chunk, Effect, Option, Redacted, Stream } from "effect"
import { Keys, Legacy } from "effect-web3/burrow"
import { hasShared, readShared } from "~test/needs"
import { type Handler, type Request, serve } from "./legacyServer.js"
import { hex } from "./recordings.js"

const on = (url: string, options?: Partial<Legacy.Options>) =>
  Effect.provide(Legacy.layer({ url, retry: false, pollInterval: 1, ...options }))

const result = ({ body }: Request, json: string) => ({
  frames: [`{"result":${json},"id":"${body.id}","jsonrpc":"2.0"}`]
})

const legacy = readShared<any>("burrow/legacy.json")

const sorted = (value: unknown) =>
  JSON.stringify(value, (_, member) =>
    member?.constructor === Object
      ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1)))
      : member
  )

/** Answers only requests that equal one of these recordings, but for the id. Any other fails the test. */
const replaying = (version: string, names: ReadonlyArray<string>) =>
  Effect.gen(function* () {
    const calls = legacy[version].http.filter(({ name }: any) => name === "chain id" || names.includes(name))
    const keyOf = (verb: string, path: string, body: any) =>
      `${verb} ${path} ${sorted(body?.id ? { ...body, id: typeof body.id } : body)}`
    const strangers: Array<string> = []
    yield* Effect.addFinalizer(() => Effect.sync(() => expect(strangers).toEqual([])))
    return yield* serve(({ body, path, verb }) => {
      const key = keyOf(verb, path, body)
      const call = calls.find(
        ({ request }: any) => keyOf(request.method, request.path, request.body && JSON.parse(request.body)) === key
      )
      if (!call) return { status: 400, frames: [`{"id":"${body?.id}","error":{"message":"${strangers.push(key)}"}}`] }
      return { status: call.response.status, frames: [call.response.body.replace(/"id":"\d+"/, `"id":"${body?.id}"`)] }
    })
  })

const text = /^(name|chain_id|time|start_time|commit_time|moniker|client_version|exception|sub_id)$/
const small = /^(total|num_txs|round|step)$/
const types = [undefined, "SendTx", "CallTx", "NameTx"]

/** Recorded JSON in the client's form. */
const convert = (value: any, key = "", parent: any = {}): any => {
  if (value === null || typeof value === "boolean" || /^(last_commit|events)$/.test(key)) return value
  if (key === "creates_contract") return value === 1
  if (typeof value === "number") return small.test(key) ? value : BigInt(value)
  if (typeof value === "string") return text.test(key) || (key === "data" && "name" in parent) ? value : hex(value)
  if (!Array.isArray(value)) return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, convert(v, k, value)]))
  if (typeof value[0] !== "number") return value.map((item) => convert(item))
  const [code, inner] = value
  return typeof inner === "string"
    ? hex(inner)
    : inner.validator
      ? convert(inner.validator)
      : { type: types[code], ...convert(inner) }
}

const plain = (value: any) =>
  Option.isOption(value)
    ? Option.getOrNull(value)
    : value.priv_key
      ? { ...value, priv_key: Redacted.value(value.priv_key) }
      : value

const rpcOf = (name: string) => {
  const { request, response } = legacy["0.17.1"].http.find((call: any) => call.name === name)
  return { ...JSON.parse(request.body), ...JSON.parse(response.body) }
}

const api: any = Legacy

/** Makes a recorded JSON-RPC request through the public functions. */
const invoke = (method: string, params: any): Legacy.Answer<any> => {
  const unsafe = api[`unsafe${method[0]!.toUpperCase()}${method.slice(1)}`]
  const { priv_key, ...rest } = params
  if (method === "signTx") return unsafe(params.priv_accounts[0].priv_key[1], { type: "CallTx", ...convert(params.tx) })
  if (unsafe) return priv_key ? unsafe(priv_key, convert(rest)) : unsafe
  if (Effect.isEffect(api[method])) return api[method] as never
  if (params.filters)
    return api[method](params.filters.map((each: any) => `${each.field}:${each.op}${each.value}`).join(" "))
  if (/^(call|broadcast)/.test(method)) return api[method](convert(params))
  return api[method](...Object.values<any>(/^(event|getPeer)/.test(method) ? params : convert(params)))
}

const expected = (method: string, json: any) => {
  const value = convert(json)
  if (method === "signTx") return { type: "CallTx", ...value }
  if (method === "getBlocks") return { ...value, min_height: value.max_height, max_height: value.min_height }
  return value && !Array.isArray(value) && Object.keys(value).length === 1 ? Object.values(value)[0] : value
}

describe.runIf(hasShared("burrow/legacy.json") && hasShared("burrow/signing.json"))(
  "the recordings of a 0.17.1 node",
  () => {
    const { contract, http = [], websocket } = legacy["0.17.1"] ?? {}
    // Requests that the client refuses to make, or has no way to write.
    const malformed =
      /params|lower-case|0x prefix|short address|zero fee|bad key|unknown field|bad operator|capital B|bare transaction|not JSON|numeric id|^no id|wrong version|batch|unknown method/
    const calls = http.filter(({ name, request }: any) => request.path === "/rpc" && !malformed.test(name))

    for (const scheme of ["http", "ws"]) {
      it.live(`match for all 37 methods over ${scheme}`, () =>
        Effect.gen(function* () {
          const methods = new Set<string>()
          for (const { name } of calls) {
            const recorded = rpcOf(name)
            const method = recorded.method.slice("burrow.".length)
            // The socket has another form of this request, which is tested below.
            if (methods.add(method) && scheme === "ws" && method === "eventUnsubscribe") continue
            const outcome = yield* Effect.scoped(
              Effect.flatMap(replaying("0.17.1", [name]), ({ host }) =>
                Effect.merge(invoke(method, recorded.params)).pipe(on(`${scheme}://${host}`))
              )
            )
            if (name === "name unknown") expect(outcome).toEqual(Option.none())
            else if (recorded.error) expect(outcome, name).toMatchObject({ _tag: "NodeError", ...recorded.error })
            else expect(plain(outcome), name).toEqual(expected(method, recorded.result))
          }
          expect(methods.size).toBe(37)
        })
      )
    }

    it.live("match for every REST route that works", () =>
      Effect.gen(function* () {
        const routes: Array<[RegExp, string, Array<string>?]> = [
          [/^\/accounts(?:\?(.*))?$/, "getAccounts"],
          [/^\/accounts\/(\w+)$/, "getAccount", ["address"]],
          [/^\/accounts\/(\w+)\/storage$/, "getStorage", ["address"]],
          [/^\/accounts\/(\w+)\/storage\/(\w+)$/, "getStorageAt", ["address", "key"]],
          [/^\/blockchain\/blocks\?(.*)$/, "getBlocks"],
          [/^\/blockchain\/block\/(\d+)$/, "getBlock", ["height"]],
          [/^\/namereg(?:\?(.*))?$/, "getNameRegEntries"],
          [/^\/namereg\/(\w+)$/, "getNameRegEntry", ["name"]],
          [/^\/network\/peers\/(.+)$/, "getPeer", ["address"]]
        ]
        const fixed: Record<string, string> = {
          "/blockchain": "getBlockchainInfo",
          "/blockchain/chain_id": "getChainId",
          "/blockchain/genesis_hash": "getGenesisHash",
          "/blockchain/latest_block_height": "getLatestBlockHeight",
          "/blockchain/latest_block": "getLatestBlock",
          "/consensus": "getConsensusState",
          "/consensus/validators": "getValidators",
          "/network": "getNetworkInfo",
          "/network/client_version": "getClientVersion",
          "/network/moniker": "getMoniker",
          "/network/listening": "isListening",
          "/network/listeners": "getListeners",
          "/network/peers": "getPeers",
          "/txpool": "getUnconfirmedTxs",
          "/calls": "call",
          "/codecalls": "callCode",
          "/event_subs": "eventSubscribe",
          "/unsafe/pa_generator": "genPrivAccount",
          "/unsafe/tx_signer": "signTx",
          "/unsafe/txpool": "transact",
          "/unsafe/txpool?hold=true": "transactAndHold",
          "/unsafe/namereg/txpool": "transactNameReg"
        }
        const requestOf = ({ body = "{}", method: verb, path }: any): [string, Legacy.Answer<any>] => {
          if (verb === "POST" && path === "/txpool")
            return ["broadcastTx", invoke("broadcastTx", [2, JSON.parse(body)])]
          if (fixed[path]) return [fixed[path], invoke(fixed[path], JSON.parse(body))]
          const [pattern, method, names] = routes.find(([pattern]) => pattern.test(path))!
          const found = pattern.exec(path)!.slice(1)
          if (!names) return [method, api[method](new URLSearchParams(found[0]).get("q") ?? undefined)]
          const params = names.map((name, index) => [name, name === "height" ? Number(found[index]) : found[index]])
          return [method, invoke(method, Object.fromEntries(params))]
        }
        // The client writes these filters in another form, which is also recorded.
        const working = http.filter(
          ({ name, response }: any) => /^REST/.test(name) && response.status === 200 && !/\*|==/.test(name)
        )
        expect(working.length).toBeGreaterThan(35)
        for (const { name, request, response } of working) {
          const [method, answer] = requestOf(request)
          const outcome = yield* Effect.scoped(
            Effect.flatMap(replaying("0.17.1", [name]), ({ host }) => answer.pipe(on(`http://${host}`, { rest: true })))
          )
          expect(plain(outcome), name).toEqual(
            response.body === "{" ? null : expected(method, JSON.parse(response.body))
          )
        }
      })
    )

    it.scopedLive("take from JSON-RPC what REST cannot do, and never post a pair to /txpool", () =>
      Effect.gen(function* () {
        const names = ["REST /namereg/nobody", "name unknown", "broadcast signed send", "broadcast signed name"]
        const { host } = yield* replaying("0.17.1", names)
        const rest = on(`http://${host}/rpc`, { rest: true })
        expect(yield* rest(Legacy.getNameRegEntry("nobody"))).toEqual(Option.none())
        for (const name of names.slice(2)) {
          expect(yield* rest(Legacy.broadcastTx(convert(rpcOf(name).params)))).toEqual(convert(rpcOf(name).result))
        }
      })
    )

    it.scopedLive("are polled as typed events", () =>
      Effect.gen(function* () {
        const first = (id: string, stream: (subject: any) => Legacy.Events<unknown>) =>
          Effect.gen(function* () {
            const subscribed = rpcOf(`subscribe ${id}`)
            const answers: any = {
              Subscribe: subscribed.result,
              Poll: rpcOf(`poll ${id}`).result,
              Unsubscribe: { result: true }
            }
            const { host, requests } = yield* serve((request) =>
              result(request, JSON.stringify(answers[request.body.method.slice(12)] ?? {}))
            )
            const subject = subscribed.params.event_id.split("/")[1]
            const event = yield* Stream.runHead(stream(id.includes("<") ? hex(subject) : subject)).pipe(
              on(`http://${host}`)
            )
            expect(requests[1]!.body.params).toEqual(subscribed.params)
            expect(requests.find(({ body }) => body.method.endsWith("Unsubscribe"))!.body.params).toEqual(
              subscribed.result
            )
            const recorded = convert(answers.Poll.events[0])
            expect(Option.getOrThrow(event)).toEqual(
              recorded.topics ? { ...recorded, address: hex(subject) } : recorded
            )
          })
        yield* first("Log/<address>", Legacy.logEvents)
        yield* first("Acc/<address>/Call", Legacy.callEvents)
        yield* first("Acc/<address>/Input", Legacy.inputEvents)
        yield* first("Acc/<address>/Output", Legacy.outputEvents)
        yield* first("NameReg/DOUG", Legacy.nameEvents)
      })
    )

    it.scopedLive("are pushed on the socket, and ended with the id in both fields", () =>
      Effect.gen(function* () {
        const { frames } = websocket.find(({ name }: any) => name.includes("both"))
        const sent = frames.flatMap((frame: any) => (frame.sent ? JSON.parse(frame.sent) : []))
        const [accepted, pushed] = frames.flatMap((frame: any) => frame.received ?? [])
        const { host, requests } = yield* serve((request) =>
          request.body.method === sent[0].method
            ? { frames: [accepted.replace(/"id":"\d+"/, `"id":"${request.body.id}"`), pushed] }
            : result(request, '{"chain_id":"c"}')
        )
        const log = yield* Stream.runHead(Legacy.logEvents(hex(contract.address))).pipe(
          Effect.zipLeft(Legacy.getChainId),
          on(`ws://${host}`)
        )
        expect(Option.getOrThrow(log)).toMatchObject({ address: hex(contract.address), height: 36n })
        const subscriptions = (all: Array<any>) =>
          all.filter(({ method }) => /event/.test(method)).map(({ params }) => params)
        expect(subscriptions(requests.map(({ body }) => body))).toEqual(subscriptions(sent))
      })
    )

    it.effect("are signed here as the node verified them", () =>
      Effect.gen(function* () {
        const { chainId, key: recorded, vectors } = readShared<any>("burrow/signing.json")["0.17.1"]
        const key = yield* Keys.fromPrivateKey(recorded.privateKey)
        expect(Legacy.addressOf(key)).toBe(hex(recorded.address))
        for (const { contractAddress, params, signBytes, txHash } of vectors) {
          const unsigned = JSON.parse(
            JSON.stringify(params, (name, value) => (/signature|pub_key/.test(name) ? undefined : value))
          )
          expect(yield* Legacy.sign({ chainId, tx: convert(unsigned) }, [key])).toEqual({
            tx: convert(params),
            signBytes,
            hash: hex(txHash),
            contractAddress: contractAddress && hex(contractAddress)
          })
        }
      })
    )

    it.scopedLive("differ from a 0.19 node, which is refused before anything else is sent", () =>
      Effect.gen(function* () {
        const { host } = yield* replaying("0.19.0", [])
        for (const layer of [on(`http://${host}`), on(`ws://${host}`), on(`http://${host}`, { rest: true })]) {
          const error = yield* layer(Effect.flip(Legacy.getAccounts()))
          expect(error).toMatchObject({ reason: "Unsupported", detail: expect.stringContaining("0.19") })
        }
      })
    )
  }
)

describe("Legacy", () => {
  const address = `0x${"ab".repeat(20)}` as const
  const secret = "5e".repeat(32)
  const node = (handle: Handler) =>
    serve((request) =>
      request.body?.method === "burrow.getChainId" ? result(request, '{"chain_id":"c"}') : handle(request)
    )

  it.scopedLive("keeps a balance above 2^53 exact on each transport", () =>
    Effect.gen(function* () {
      const account = `{"address":"${"AB".repeat(20)}","pub_key":null,"sequence":0,"balance":9007199254740993,"code":"","storage_root":"","permissions":{"base":{"perms":0,"set":0},"roles":null}}`
      const { host } = yield* node((request) => (request.body ? result(request, account) : { frames: [account] }))
      for (const url of [`http://${host}`, `ws://${host}/socketrpc`]) {
        expect((yield* Legacy.getAccount(address).pipe(on(url))).balance).toBe(2n ** 53n + 1n)
      }
    })
  )

  it.scopedLive("sends no key to another host in plain text unless allowed, and shows none in errors", () =>
    Effect.gen(function* () {
      const { host, requests } = yield* node(({ body }) => ({
        frames: [JSON.stringify({ id: body.id, error: { code: -32603, message: `bad ${body.params.priv_key}` } })]
      }))
      // The same server, under a name that is not loopback's.
      const alias = host.replace("127.0.0.1", "0.0.0.0")
      const pay = Effect.flip(Legacy.unsafeSend(Redacted.make(secret), { to_address: address, amount: 1n }))
      for (const url of [`http://${alias}`, `ws://${alias}`]) {
        expect((yield* on(url)(pay)).message).toContain("plain text")
        expect((yield* on(url)(Effect.flip(Legacy.unsafeGenPrivAccount))).message).toContain("plain text")
      }
      expect(requests).toEqual([])
      const error = yield* on(`http://${alias}`, { allowPlainTextSecrets: true })(pay)
      expect(error.message).toBe("bad <redacted>")
      expect(inspect(error).toLowerCase()).not.toContain(secret)
    })
  )

  it.scopedLive("refuses bad arguments before sending", () =>
    Effect.gen(function* () {
      const { host, requests } = yield* node(() => ({ frames: [] }))
      const refused: Array<Legacy.Answer<unknown>> = [
        Legacy.getAccount("0xabcd"),
        Legacy.getAccounts("height:1"),
        Legacy.unsafeSend("abcd", { to_address: address, amount: 1n }),
        Legacy.unsafeSend(secret, { to_address: address, amount: 2n ** 53n }),
        Legacy.unsafeTransact(secret, { address, data: "0x", fee: 0n, gas_limit: 1n }),
        Stream.runDrain(Legacy.logEvents("0xabcd"))
      ]
      const errors = yield* Effect.forEach(refused, Effect.flip).pipe(on(`http://${host}`))
      expect(errors).toMatchObject(Array(6).fill({ reason: "InvalidRequest" }))
      expect(yield* Effect.flip(Legacy.getChainId).pipe(on(host))).toMatchObject({ reason: "InvalidOptions" })
      expect(requests).toEqual([])
    })
  )

  it.scopedLive("posts a signed call to /txpool bare, and a payment to /rpc", () =>
    Effect.gen(function* () {
      const receipt = '{"tx_hash":"AA","creates_contract":0,"contract_addr":""}'
      const { host, requests } = yield* node((request) =>
        request.path === "/rpc" ? result(request, receipt) : { frames: [receipt] }
      )
      const key = yield* Keys.generate()
      const input = { address: Legacy.addressOf(key), amount: 1n, sequence: 1n }
      const txs: Array<Legacy.Tx> = [
        { type: "CallTx", input, address, gas_limit: 9n, fee: 0n, data: "0x" },
        { type: "SendTx", inputs: [input], outputs: [{ address, amount: 1n }] }
      ]
      for (const tx of txs) {
        const signed = yield* Legacy.sign({ chainId: "c", tx }, [key])
        yield* Legacy.broadcastTx(signed.tx).pipe(on(`http://${host}`, { rest: true }))
      }
      expect(requests.filter(({ body }) => body.method !== "burrow.getChainId")).toMatchObject([
        { path: "/txpool", body: { gas_limit: 9, input: { signature: [1, expect.any(String)] } } },
        { path: "/rpc", body: { params: [1, { outputs: [{ amount: 1 }] }] } }
      ])
    })
  )

  it.scopedLive("fails a subscription that may have missed events", () =>
    Effect.gen(function* () {
      const polls = ['{"events":[1,2]}', '{"events":[]}', '{"events":[3]}']
      const { cut, host } = yield* node((request) => {
        if (request.body.method !== "burrow.eventPoll") return result(request, '{"sub_id":"S","result":true}')
        return polls.length > 0 ? result(request, polls.shift()!) : { status: 502, frames: [""] }
      })
      const polled = yield* Stream.runCollect(Stream.either(Legacy.events("x"))).pipe(on(`http://${host}`))
      expect(Chunk.toArray(polled)).toMatchObject([{ right: 1 }, { right: 2 }, { right: 3 }, { left: { status: 502 } }])
      const pushed = Stream.runDrain(Legacy.events("x", { onSubscribed: cut })).pipe(on(`ws://${host}`))
      expect(yield* Effect.flip(pushed)).toMatchObject({ reason: "Disconnected" })
    })
  )
})
