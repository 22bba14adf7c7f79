// The other process: a node that answers from nothing but the request, and an anvil whose requests are counted.
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { Effect, Either } from "effect"
import { Abi } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { WebSocketServer } from "ws"
import { header, logsOf, quantity, times } from "./inputs.js"
import { answerView } from "./views.js"

export interface Endpoints {
  readonly url: string
  readonly anvil: string
  readonly keys: ReadonlyArray<`0x${string}`>
}

const head = 1_000_000_000

const aggregate3 = Abi.method("function aggregate3((address, bool, bytes)[]) returns ((bool, bytes)[])")

const answerFold = (data: `0x${string}`): string => {
  const [calls] = Either.getOrThrow(aggregate3.decode(data))
  return Either.getOrThrow(aggregate3.encodeResult(calls.map(([, , view]) => [true, answerView(view)] as const)))
}

const main = Effect.gen(function* () {
  // Without pruning, anvil writes each block's state to disk, and all but stops.
  const devnet = yield* Devnet.make({ blockTime: "500 millis", args: ["--prune-history=16"] })
  const proxy = yield* FaultProxy.make(devnet.url)

  /** Has each address log once, spread over four seconds, and gives the next block. */
  const emit = (emitters: ReadonlyArray<`0x${string}`>) =>
    Effect.gen(function* () {
      // PUSH0, PUSH0, LOG0
      for (const emitter of emitters) yield* devnet.setCode(emitter, "0x5f5fa0")
      const next = Number(yield* devnet.request("eth_blockNumber")) + 1
      const from = devnet.accounts[9].address
      const log = (to: string) =>
        Effect.delay(devnet.request("eth_sendTransaction", [{ from, to }]), 4000 / emitters.length)
      yield* Effect.forkDaemon(Effect.forEach(emitters, log))
      return next
    })

  const methods: Record<string, (...params: Array<never>) => unknown> = {
    eth_chainId: () => "0x1",
    eth_blockNumber: () => quantity(head),
    eth_getBlockByNumber: (block: string) => header(block.startsWith("0x") ? Number(block) : head),
    eth_call: ({ data }: { data: `0x${string}` }) =>
      data.startsWith(aggregate3.selector) ? answerFold(data) : answerView(data),
    bench_emit: (emitters: Array<`0x${string}`>) => Effect.runPromise(emit(emitters)),
    eth_getCode: (_: string, block: string) => `0x${"60".repeat(Number(block))}`,
    eth_getLogs: ({ address, fromBlock, toBlock }: Record<"address" | "fromBlock" | "toBlock", string>) =>
      times(Number(toBlock) - Number(fromBlock) + 1, (index) =>
        logsOf([address].flat()[0]!, Number(fromBlock) + index)
      ).flat(),
    bench_takeCount: () => Effect.runSync(Effect.zipLeft(proxy.count(), proxy.resetCounts))
  }

  type Call = { readonly id: unknown; readonly method: string; readonly params?: Array<never> }
  const answerOne = async ({ id, method, params = [] }: Call) =>
    method in methods
      ? { jsonrpc: "2.0", id, result: await methods[method]!(...params) }
      : { jsonrpc: "2.0", id, error: { code: -32601, message: "Method not found" } }
  const answer = async (body: string): Promise<string> => {
    const message: Call | Array<Call> = JSON.parse(body)
    return JSON.stringify(await (Array.isArray(message) ? Promise.all(message.map(answerOne)) : answerOne(message)))
  }

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    const chunks: Array<Buffer> = []
    request.on("data", (chunk) => chunks.push(chunk))
    request.on("end", async () =>
      response.setHeader("content-type", "application/json").end(await answer(String(Buffer.concat(chunks))))
    )
  })
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", async (message) => socket.send(await answer(String(message))))
  )
  server.listen(0, "127.0.0.1", () => {
    const endpoints: Endpoints = {
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      anvil: proxy.url,
      keys: devnet.accounts.map((account) => account.privateKey)
    }
    process.send!(endpoints)
  })
  yield* Effect.async<void>((resume) => void process.once("disconnect", () => resume(Effect.void)))
})

await Effect.runPromise(Effect.scoped(main))
process.exit()
